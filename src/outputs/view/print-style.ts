// A report holds its streams twice: `interactive` for a screen that runs scripts, and `static` for paper and all else.
export const PRINT_STYLE = `
.interactive { display: none; }
@media screen and (scripting: enabled) { .interactive { display: block; } .static { display: none; } }
.plots { display: flex; flex-wrap: wrap; column-gap: 2%; } .plots > * { width: 49%; min-width: 280px; max-width: 520px; }
.plots > .excursions { flex-grow: 1; max-width: none; margin: 8px 0; break-inside: avoid; } .excursions ol { margin: 2px 0; padding-left: 2em; font-size: 12px; }
.facts th { width: 11em; } .results tbody th { min-width: 0; } #results tbody th, #account tbody th { min-width: 7em; } .results thead th { white-space: normal; } .results tbody tr > * { border-bottom: 0; } .results tbody { border-bottom: 1px solid var(--rule); }
.signatures td { height: 44px; width: 27%; border-left: 1px solid var(--rule); } .signatures th { vertical-align: middle; }
@page { margin: 14mm 13mm 16mm; @bottom-right { content: "Page " counter(page) " of " counter(pages); font: 9px system-ui, sans-serif; } }
@media print {
  :root { color-scheme: light; --ink: #000; --quiet: #3d4550; --paper: #fff; --ground: #fff; --rule: #c3c9d2; --blue: #124a94;
    --exceeded: #a01016; --at-risk: #7a4800; --unknown: #3d4550; --within: #0f5c30; }
  body { max-width: none; padding: 0; font-size: 11px; line-height: 1.35; overflow-wrap: anywhere; }
  section { margin: 14px 0 0; padding: 0; overflow: visible; border: 0; border-radius: 0; background: none; }
  h2 { margin-bottom: 4px; padding-bottom: 2px; border-bottom: 1px solid var(--ink); font-size: 14px; } h3 { font-size: 12px; }
  p, ul, ol { margin: 4px 0; } .lead { font-size: 12px; } #verdict { margin: 8px 0; padding: 8px 10px; border-radius: 0; } #verdict strong { font-size: 22px; } #verdict span { font-size: 13px; }
  h2, h3, h2 + p, h3 + p { break-after: avoid; } p, tr, li, article, #results tbody, .whole { break-inside: avoid; }
  th, td { padding: 2px 5px; font-size: 10px; overflow-wrap: break-word; } thead th { font-size: 10px; } #results th, #results td { padding-inline: 3px; } td.text, thead th.text { overflow-wrap: anywhere; white-space: normal; }
  .badge, .badge.exceeded { padding: 0; border: 0; background: none; font-size: inherit; font-weight: 700; }
  .badge.exceeded { color: var(--exceeded); text-decoration: underline; }
  figcaption, .key, .excursions ol, .notes { font-size: 10px; } .drawn, .plots > .excursions { margin: 4px 0; } .drawn { max-width: 640px; }
  .plots figcaption { min-height: 4.05em; } .key span { margin-right: 6px; } .key svg { margin-block: -2px; } .contexts { width: auto; min-width: 50%; margin-bottom: 8px; }
  #settings .columns { columns: 2; } #signatures { break-before: avoid; }
}
`;
