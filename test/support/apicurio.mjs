import { execFile, spawn } from "node:child_process";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { endProcess, freePort, ROOT, until } from "./system.mjs";

const FOLDER = join(ROOT, ".cache", "apicurio");
const JAVA_FLAGS = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"];

/** Builds Apicurio Registry 2.3.1 from Maven Central, once. */
export async function apicurioJar() {
  const jar = join(FOLDER, "target", "registry-runner.jar");
  if (existsSync(jar)) return jar;
  cpSync(join(ROOT, "test", "support", "apicurio"), FOLDER, { recursive: true });
  const env = { ...process.env, MAVEN_OPTS: JAVA_FLAGS.join(" ") };
  const run = (program, ...args) => promisify(execFile)(program, args, { cwd: FOLDER, env, maxBuffer: 1e8 });
  await run("mvn", "-q", "-B", "dependency:copy-dependencies", "-DincludeScope=runtime", "-DoutputDirectory=libs");
  // Quarkus looks for beans in the project's own classes.
  const app = readdirSync(join(FOLDER, "libs")).find((name) => name.startsWith("apicurio-registry-app"));
  await run("javac", "-proc:none", "-cp", "libs/*", "-d", "target/classes", "NoDynamicSettings.java");
  await run("unzip", "-qo", join("libs", app), "-d", "target/classes");
  const packaging = ["-Dquarkus.package.type=legacy-jar", "-Dquarkus.package.output-name=registry"];
  await run("mvn", "-q", "-B", ...packaging, "io.quarkus:quarkus-maven-plugin:2.7.6.Final:build");
  return jar;
}

/** Starts it on loopback, with its schemas in memory. */
export async function startApicurio() {
  const [jar, port] = [await apicurioJar(), await freePort()];
  const flags = [...JAVA_FLAGS, "-Xmx400m", "-Dquarkus.http.host=127.0.0.1", `-Dquarkus.http.port=${port}`];
  const child = spawn("java", [...flags, "-jar", jar]);
  process.on("exit", () => child.kill("SIGKILL"));
  let log = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (log += text));
  const origin = `http://127.0.0.1:${port}`;
  const url = `${origin}/apis/ccompat/v6`;
  const answers = async () => (await fetch(`${url}/subjects`)).ok;
  await until(() => `Apicurio to start:\n${log}`, answers, { seconds: 120, everyMs: 500 });
  return { origin, url, stop: () => endProcess(child) };
}
