#!/usr/bin/env bash
# Installs the committed tree outside the checkout, from a tarball and from a git URL, and uses it as a user would.
set -euo pipefail
root=$(git rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tarball=$work/$(npm pack --silent --pack-destination "$work" "$root" | tail -n 1)

for source in "$tarball" "git+file://$root"; do
  cd "$(mktemp -d -p "$work")"
  echo '{"type":"module"}' > package.json
  npm install --silent "$source" rxjs typescript@5 @types/node@20
  cat > use.ts <<'TS'
import { from } from "rxjs";
import { rollingTopK } from "tailbound";

from([[3, 9, 1, 7]]).pipe(rollingTopK({ k: 2 })).subscribe((top) => console.log(top.values.join()));
// @ts-expect-error The types are real ones, not `any`.
export const wrong = () => rollingTopK({ k: "2" });
TS
  npx tsc --strict --module nodenext --target es2022 use.ts
  test "$(node use.js)" = "9,7"
  timeout 12 node_modules/.bin/tailbound demo --port 0 > demo.txt || test $? = 124
  grep -q 'av-01 .* within' demo.txt
  for seed in 1 2; do npx tailbound simulate --vehicles 6 --rate 2 --duration 2h --seed $seed > $seed.jsonl; done
  npx tailbound analyze 1.jsonl --period 1h --limit 1.4 > analysis.txt
  npx tailbound compare --baseline 1.jsonl --candidate 2.jsonl --axis lateral > comparison.txt
  echo "Installed and ran from ${source##*/}"
done
