"""The report's CSS. Every rule names the report's own class, so none reaches a notebook's cells.

It is a Python string so that it travels in a --py-files zip.
"""

CSS = """
.centra-report {
  box-sizing: border-box; max-width: 1040px; margin: 0 auto; padding: 28px 32px;
  background: #fff; color: #1c2430; text-align: left;
  font: 15px/1.5 system-ui, -apple-system, "Segoe UI", Helvetica, Arial, sans-serif;
}
.centra-report h1, .centra-report h2, .centra-report p, .centra-report dl, .centra-report dd {
  margin: 0; padding: 0; color: inherit;
}
.centra-report h1 { font-size: 25px; line-height: 1.25; font-weight: 700; margin: 4px 0 6px; }
.centra-report h2 { font-size: 17px; font-weight: 700; margin-bottom: 8px; }
.centra-report p.centra-finding { font-size: 19px; }
.centra-report p.centra-guarantee { font-size: 19px; color: #1f5fbf; }
.centra-report p.centra-note { font-size: 13px; color: #5b6675; margin-top: 6px; }
.centra-report p.centra-caution {
  margin-top: 12px; padding: 10px 14px; border-left: 4px solid #c2570c; background: #fff4e8;
}
.centra-report section { margin-top: 24px; padding-top: 18px; border-top: 1px solid #dde2e9; }
.centra-report .centra-pair { display: flex; flex-wrap: wrap; gap: 20px 36px; }
.centra-report .centra-pair > div { flex: 2 1 300px; min-width: 0; }
.centra-report .centra-pair > div:first-child { flex: 3 1 400px; }
.centra-report img { display: block; width: 100%; max-width: 680px; height: auto; margin: 0; }
.centra-report .centra-scroll { max-height: 785px; overflow: auto; }
.centra-report table {
  width: 100%; margin: 0; border-collapse: collapse; table-layout: auto; color: inherit;
  font-size: 14px; font-variant-numeric: tabular-nums;
}
.centra-report .centra-simpler { margin-top: 14px; }
.centra-report table th, .centra-report table td {
  padding: 4px 8px; border-bottom: 1px solid #e8ebf0; background: #fff;
  text-align: right; white-space: nowrap;
}
.centra-report table th { position: sticky; top: 0; color: #5b6675; font-weight: 600; }
.centra-report table .centra-text { text-align: left; }
.centra-report table td.centra-text {
  max-width: 30em; white-space: pre-wrap; overflow-wrap: break-word;
}
.centra-report dl {
  display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: 4px 18px; font-size: 14px;
}
.centra-report dl dt { float: none; width: auto; color: #5b6675; font-weight: 400; }
.centra-report dl dd { float: none; width: auto; overflow-wrap: anywhere; }
.centra-report dl.centra-settings { display: block; columns: 260px; column-gap: 28px; }
.centra-report dl.centra-settings > div {
  display: grid; grid-template-columns: 8em minmax(0, 1fr); break-inside: avoid; padding: 2px 0;
}
.centra-report details { margin-top: 24px; padding-top: 14px; border-top: 1px solid #dde2e9; }
.centra-report summary { display: list-item; cursor: pointer; color: #5b6675; font-weight: 600; }

.centra-report section.centra-map { margin-top: 18px; padding-top: 0; border-top: 0; }
.centra-report .centra-frame {
  position: relative; overflow: hidden; border: 1px solid #dde2e9; background: #fcfcfd;
}
.centra-report .centra-frame > svg {
  display: block; width: 100%; height: auto; max-width: none; margin: 0; transform-origin: 0 0;
}
.centra-report .centra-frame path { vector-effect: non-scaling-stroke; }
.centra-report .centra-pin { transform: scale(var(--pin, 1)); }
.centra-report .centra-street { paint-order: stroke; }
.centra-report .centra-found { color: #e5007d; }
.centra-report .centra-found .centra-street { display: inline; }
.centra-report .centra-scale, .centra-report .centra-credit {
  position: absolute; bottom: 0; box-sizing: border-box; background: #ffffffd9; font-size: 12px;
}
.centra-report .centra-scale {
  left: 12px; bottom: 12px; border: 2px solid #1c2430; border-top: 0; text-align: center;
  line-height: 16px; white-space: nowrap;
}
.centra-report .centra-credit { right: 0; max-width: 70%; padding: 1px 6px; color: #5b6675; }
.centra-report .centra-buttons { position: absolute; top: 10px; right: 10px; width: 32px; }
.centra-report .centra-buttons button {
  display: block; width: 32px; height: 32px; margin: 0 0 4px; padding: 0; cursor: pointer;
  border: 1px solid #c5ccd6; border-radius: 4px; background: #fff; color: inherit;
  font: 18px/1 Helvetica, Arial, sans-serif;
}
.centra-report .centra-legend {
  display: flex; flex-wrap: wrap; align-items: center; gap: 2px 14px; margin-top: 4px;
  font-size: 13px; color: #5b6675;
}
.centra-report .centra-legend label { flex: 0 0 9em; margin: 0; font: inherit; color: #1c2430; }
.centra-report .centra-legend input { margin: 0 6px 0 0; vertical-align: -2px; }
.centra-report .centra-legend > span { min-width: 5.6em; white-space: nowrap; }
.centra-report .centra-legend i {
  display: inline-block; width: 28px; margin-right: 6px; border-radius: 6px; vertical-align: middle;
}
.centra-report .centra-map:has(input.centra-caught:not(:checked)) g.centra-caught {
  display: none;
}
.centra-report .centra-map:has(input.centra-missed:not(:checked)) g.centra-missed {
  stroke: #c3c9d2; stroke-width: 1;
}
.centra-report:not([data-live]) .centra-live { display: none; }
.centra-report[data-live] .centra-frame { cursor: grab; user-select: none; touch-action: pan-y; }
.centra-report[data-live] .centra-frame[data-moving] > svg { will-change: transform; }
.centra-report[data-live] .centra-frame[data-zoomed] { touch-action: none; }
.centra-report[data-live] .centra-group tbody tr { cursor: pointer; }
.centra-report[data-live] .centra-group tbody tr:hover td { background: #f2f6fc; }
.centra-report[data-live] .centra-group tbody tr.centra-found td { background: #fdeef6; }
@media (max-width: 600px) { .centra-report { padding: 16px; } }
@media print {
  .centra-report { padding: 0; font-size: 13px; print-color-adjust: exact; }
  .centra-report h1 { font-size: 21px; }
  .centra-report p.centra-finding, .centra-report p.centra-guarantee { font-size: 15px; }
  .centra-report h2 { break-after: avoid; }
  .centra-report dl { font-size: 11px; }
  .centra-report table th { position: static; }
  .centra-report table th, .centra-report table td { padding: 2px 4px; font-size: 10px; }
  .centra-report img { max-width: 460px; }
  .centra-report .centra-legend { gap: 2px 8px; font-size: 11px; }
  .centra-report .centra-scroll { max-height: none; overflow: visible; }
  .centra-report tr, .centra-report .centra-map, .centra-report .centra-pair,
  .centra-report dl { break-inside: avoid; }
  .centra-report .centra-live, .centra-report .centra-screen, .centra-report .centra-legend input,
  .centra-report details:not([open]) { display: none; }
}
"""
