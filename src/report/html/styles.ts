import { markup } from './markup.js';

/** Charts take their colours from `--series-1` to `--series-6`, `--grid` and `--dim`. */
export const SHARED_STYLES = markup`
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --text: #1c2128; --dim: #59636e; --grid: #d8dee4; --link: #0a5cc2;
  --good: #17692f; --good-bg: #dcf5e3; --bad: #b3202c; --bad-bg: #ffe4e4; --warn: #7d5400; --warn-bg: #fff2c9;
  --series-1: #0b6bcb; --series-2: #c25a00; --series-3: #15805a; --series-4: #8a4fd0; --series-5: #bf3380;
  --series-6: #667085;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0e1116; --card: #171c23; --text: #e4eaf0; --dim: #9ba6b2; --grid: #333c47; --link: #6cb2ff;
    --good: #6fdd8b; --good-bg: #14331f; --bad: #ff9a96; --bad-bg: #451a1d; --warn: #ecc360; --warn-bg: #3a2e0d;
    --series-1: #5aa9ff; --series-2: #ffa14f; --series-3: #4fcf9f; --series-4: #c29bff; --series-5: #ff85c0;
    --series-6: #98a2b3;
  }
}
* { box-sizing: border-box; }
body { margin: 0 auto; padding: 24px 16px 48px; max-width: 1120px; background: var(--page); color: var(--text);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: break-word; }
h1 { font-size: 1.5rem; margin: 0 0 8px; }
h2 { font-size: 1.15rem; margin: 0 0 12px; }
h3 { font-size: 1rem; margin: 16px 0 6px; }
p { margin: 8px 0; }
a { color: var(--link); }
nav { display: flex; flex-wrap: wrap; gap: 4px 20px; margin: 12px 0; }
section { background: var(--card); border: 1px solid var(--grid); border-radius: 8px; padding: 16px 20px;
  margin: 16px 0; overflow-x: auto; }
code, pre, .mono { font: 13px/1.5 ui-monospace, 'DejaVu Sans Mono', Menlo, Consolas, monospace; }
pre { margin: 0; white-space: pre-wrap; overflow-wrap: anywhere; }
table { border-collapse: collapse; }
th, td { padding: 3px 16px 3px 0; text-align: left; vertical-align: top; }
thead th { color: var(--dim); font-weight: 500; border-bottom: 1px solid var(--grid); }
.number { text-align: right; font-variant-numeric: tabular-nums; }
.dim { color: var(--dim); }
.badge { padding: 1px 8px; border-radius: 10px; font-size: 0.8rem; font-weight: 600; white-space: nowrap; }
.good { color: var(--good); background: var(--good-bg); }
.bad { color: var(--bad); background: var(--bad-bg); }
.warn { color: var(--warn); background: var(--warn-bg); }
svg { max-width: 100%; height: auto; }
svg text { fill: var(--dim); font-size: 12px; }
`;
