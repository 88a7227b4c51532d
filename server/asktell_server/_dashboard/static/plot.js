// Plotly, in the page's colours. It reads markup in any text, so it is never given a user's names.

const CONFIG = {
  displayModeBar: false, // it has a button that sends the chart to Plotly's cloud
  doubleClick: false,
  showAxisDragHandles: false,
  showTips: false,
};

let loading = null;

/** Only an optimizer's page pays for it. After a failure, the next call tries again. */
export function loadPlotly() {
  if (loading) return loading;
  loading = new Promise((onload, reject) => {
    const onerror = () => reject(new Error("the chart library did not load"));
    const source = { src: "static/plotly.min.js", onload, onerror };
    document.head.append(Object.assign(document.createElement("script"), source));
  });
  loading.catch(() => (loading = null));
  return loading;
}

/** Call `listener` when the colours change, or the width of `element`. */
export function onNewLook(element, listener) {
  let width = 0;
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", listener);
  new ResizeObserver(() => {
    if (width && width !== element.clientWidth) listener();
    width = element.clientWidth;
  }).observe(element);
}

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export function plot(element, traces, layout) {
  const common = {
    width: element.clientWidth,
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    font: { family: "system-ui, sans-serif", size: 11, color: colour("quiet") },
    hoverlabel: { bgcolor: colour("card"), font: { color: colour("text") } },
    showlegend: false,
  };
  const data = traces.map((trace) => ({ ...trace, y: trace.y.map(drawable) }));
  return Plotly.react(element, data, { ...common, ...layout }, CONFIG);
}

/** Plotly leaves out numbers near the largest double, which simulators do send as a penalty. */
const drawable = (y) => (Math.abs(y) > 1e300 ? Math.sign(y) * 1e300 : y);

export const axis = (settings) => ({
  type: "linear",
  gridcolor: colour("rule"),
  zeroline: false,
  fixedrange: true,
  exponentformat: "e",
  minexponent: 6,
  separatethousands: true,
  ...settings,
});

/** An axis that fits these values of a parameter, and shows at least 2% of its range. */
export function parameterAxis({ low, high, scale }, values) {
  const isLog = scale === "log";
  const known = values.filter((value) => value != null && (value > 0 || !isLog));
  const [from, to] = known.length ? [Math.min(...known), Math.max(...known)] : [low, high];
  const [a, b, lowest, highest] = [from, to, low, high].map(isLog ? Math.log10 : Number);
  const least = scale === "int" ? 0.5 : (highest - lowest) / 100 || Math.abs(a) / 100 || 1;
  const margin = Math.max((b - a) * 0.06, least);
  return axis({ type: isLog ? "log" : "linear", range: [a - margin, b + margin] });
}
