// Colours follow the page's `color-scheme`, or the system's if it has none. Every fill has a pattern of its own too.
// Nothing is animated: painting at the screen's rate can take a quarter of two cores from the job.
export const STYLES = `
:host { display: block; }
* { box-sizing: border-box; }
.visualizer {
  --paper: light-dark(#ffffff, #161b22); --sunken: light-dark(#f4f6f8, #0e1217); --line: light-dark(#cfd6de, #39434f);
  --ink: light-dark(#1b232c, #e6ebf0); --muted: light-dark(#535e6b, #a3aebb);
  --blue: light-dark(#1667c0, #5aa9f5); --orange: light-dark(#b85200, #f5a04a); --green: light-dark(#0a7a58, #43c79a);
  --purple: light-dark(#8246b8, #c294f0); --red: light-dark(#bd2637, #ff8592); --grey: light-dark(#aeb8c3, #5b6775);
  --mark: light-dark(#ffffffa8, #0e1217a0);
  color: var(--ink); background: var(--paper); padding: min(16px, 2.5vw);
  font: 14px/1.4 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: anywhere;
}
h2 { margin: 0; font-size: 18px; }
h3 { margin: 16px 0 6px; font-size: 14px; }
h3 .muted { font-weight: 400; margin-left: 6px; }
p { margin: 8px 0; }
ul { list-style: none; margin: 0; padding: 0; }
pre { white-space: pre-wrap; border-left: 4px solid var(--red); background: var(--sunken); padding: 8px 12px; }
button, select { font: inherit; color: inherit; background: var(--paper); border: 1px solid var(--line); border-radius: 6px; padding: 4px 10px; min-height: 30px; max-width: 100%; }
button:enabled, summary { cursor: pointer; }
button:enabled:hover { background: var(--sunken); }
button:disabled, label:has(:disabled) { opacity: 0.6; }
input { accent-color: var(--blue); }
:focus-visible { outline: 2px solid var(--blue); outline-offset: 1px; }
details { margin-top: 12px; color: var(--muted); }
.muted { color: var(--muted); }
.small { font-size: 12px; }
.spread { display: flex; justify-content: space-between; align-items: center; gap: 4px 8px; }
.wrap { flex-wrap: wrap; }
.scroller { overflow-x: auto; }

.status { font-size: 12px; font-weight: 600; border: 1px solid; border-radius: 10px; padding: 1px 8px; margin-left: 4px; vertical-align: 2px; color: var(--muted); white-space: nowrap; }
.status.running { color: var(--blue); } .status.succeeded { color: var(--green); } .status.failed { color: var(--red); }
.figures { display: flex; flex-wrap: wrap; gap: 2px 20px; margin: 0; }
.figures dt { font-size: 12px; color: var(--muted); } .figures dd { margin: 0; font-weight: 600; min-width: 3em; }
.verdict { background: var(--sunken); border-radius: 6px; padding: 8px 12px; }

.fill { display: block; }
.fill.busy, .fill.network { background: var(--blue); }
.fill.backpressured, .fill.sort { background: repeating-linear-gradient(135deg, transparent 0 3px, var(--mark) 3px 4.25px) var(--orange); }
.fill.idle, .fill.working { background: radial-gradient(var(--mark) 1px, transparent 1.3px) 0 0 / 4px 4px var(--grey); }
.fill.state { background: repeating-linear-gradient(45deg, transparent 0 4.4px, var(--mark) 4.4px 5.66px) var(--green); }
.fill.control { background: repeating-linear-gradient(0deg, transparent 0 2px, var(--mark) 2px 3px) var(--purple); }
.fill.failed { background: repeating-linear-gradient(90deg, transparent 0 3px, var(--mark) 3px 4px) var(--red); }
.fill.free { background: var(--sunken); }
.bar, .track { display: flex; position: relative; height: 10px; min-width: 90px; background: var(--sunken); border-radius: 3px; overflow: hidden; outline: 1px solid var(--line); flex: none; }
.track { height: 14px; } .track .fill { position: absolute; height: 100%; min-width: 2px; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 14px; margin: 6px 0; font-size: 12px; color: var(--muted); }
.legend li { display: flex; align-items: center; gap: 5px; }
.swatch { width: 16px; height: 11px; border-radius: 2px; outline: 1px solid var(--line); }

.graph { position: relative; margin: 4px auto; }
.graph > svg, .region, .node, .edge-label, .barrier { position: absolute; }
.region { border: 1px dashed var(--line); border-radius: 12px; background: var(--sunken); }
.region span { position: absolute; left: 10px; top: 1px; font-size: 11px; color: var(--muted); }
.edge { fill: none; stroke: var(--muted); stroke-width: 2; stroke-linejoin: round; } .edge:not(.pipelined) { stroke-dasharray: 5 4; }
marker path { fill: var(--muted); }
.node, .edge-label { display: flex; flex-direction: column; justify-content: space-between; background: var(--paper); border: 1px solid var(--line); border-radius: 8px; white-space: nowrap; }
.node { padding: 8px 10px; box-shadow: 0 1px 3px #0002; } .node > .muted { font-size: 12px; }
.node strong { overflow: hidden; text-overflow: ellipsis; } .step .muted { font-size: 11px; }
.node.bottleneck { border-color: var(--orange); box-shadow: 0 0 0 1.5px var(--orange); } .node.bottleneck .note { color: var(--orange); }
.node.restarting { border: 2px dashed var(--red); } .node.restarting .note { color: var(--red); }
.edge-label { padding: 3px 6px; font-size: 11px; text-align: center; } .edge-label .bar { height: 6px; }
.edge-label strong { white-space: normal; line-height: 1.2; max-height: 2.4em; overflow: hidden; } .queue { position: relative; }
.barrier { top: 50%; translate: -50% -54%; color: var(--purple); font-size: 20px; line-height: 1; text-shadow: 0 0 3px var(--paper); }

.scrubber { display: flex; align-items: center; gap: 8px; margin: 8px 0; white-space: nowrap; } .scrubber input { flex: 1; min-width: 0; min-height: 24px; }
.experiments { display: flex; flex-wrap: wrap; align-items: center; gap: 8px 18px; margin: 8px 0; border: 1px solid var(--line); border-radius: 8px; min-width: 0; }
.experiments legend { font-size: 12px; color: var(--muted); }
.experiments label, .pair { display: flex; align-items: center; gap: 6px; min-height: 24px; max-width: 100%; white-space: nowrap; } .pair { flex-wrap: wrap; }
[role=tablist] { display: flex; margin-top: 12px; border-bottom: 1px solid var(--line); overflow-x: auto; }
[role=tab] { border: 0; border-bottom: 3px solid transparent; border-radius: 0; padding: 6px min(14px, 1.6vw); color: var(--muted); white-space: nowrap; outline-offset: -2px; }
[role=tab][aria-selected=true] { border-color: var(--blue); color: var(--ink); font-weight: 600; }

table { width: 100%; border-collapse: collapse; font-size: 13px; white-space: nowrap; margin-top: 6px; }
th, td { padding: 4px 12px 4px 0; text-align: left; border-bottom: 1px solid var(--line); font-weight: 400; }
thead th { color: var(--muted); font-size: 12px; }
.inner th { padding-left: 16px; color: var(--muted); }
.wide { width: 45%; min-width: 220px; white-space: normal; }
.trend { display: flex; align-items: center; gap: 6px; min-width: 100px; }
.trend svg { width: 48px; height: 20px; flex: none; }
.trend polygon { fill: var(--blue); opacity: 0.15; } .trend polyline { fill: none; stroke: var(--blue); stroke-width: 1.5; vector-effect: non-scaling-stroke; }
.samples { margin-top: 6px; font: 12px/1.5 ui-monospace, monospace; } .samples li { overflow: hidden; text-overflow: ellipsis; white-space: pre; }
.map { position: relative; outline: 1px solid var(--line); } .map span { position: absolute; }
.map .grid { inset: 0; pointer-events: none; opacity: 0.55; background-image: linear-gradient(var(--paper) 1px, transparent 0), linear-gradient(90deg, var(--paper) 1px, transparent 0); }
`;
