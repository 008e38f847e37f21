// Each chart takes the chosen view and gives a note and, if there is something to draw, a figure.

const RED = "#c9302c";
const BLUE = "#1f5fa8";
const GREY = "#8c96a3";
const ZONE_FILLS = { green: "#e3f3e8", amber: "#fdf0d5", red: "#fce0de" };
const MODEL_COLOURS = [BLUE, "#e08a00", "#00896c", "#9b4f96", "#4aa8d8", "#8a6d3b", "#d4669b", "#555f6d"];
const MOST_SVG_MARKERS = 10000;

const count = (number) => number.toLocaleString("en-US");
const share = (fraction) => `${(100 * fraction).toFixed(1)}%`;
const colour = (model) => MODEL_COLOURS[model % MODEL_COLOURS.length];
// Plotly would show a number of milliseconds on the reader's own clock.
const utc = (times) => Array.from(times, (time) => new Date(time).toISOString().slice(0, -1));
// Plotly reads some HTML in names.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const steps = (values) => [...values, values.at(-1)];
const axis = (text, more) => ({
  title: { text, standoff: 10 }, gridcolor: "#edf0f4", zeroline: false, automargin: true, ...more,
});
const errorBars = (ratios, intervals, color) => ({
  array: intervals.map(([, high], i) => high - ratios[i]),
  arrayminus: intervals.map(([low], i) => ratios[i] - low),
  color, thickness: 1.2, width: 3,
});

// A stripe across the chart between two values of one axis, or a line if they are equal.
function stripe(along, from, to, fillcolor) {
  const across = along === "x" ? "y" : "x";
  return {
    type: from === to ? "line" : "rect", layer: "below", fillcolor,
    line: { width: from === to ? 1 : 0, color: "#3d4857" },
    [`${across}ref`]: "paper", [`${across}0`]: 0, [`${across}1`]: 1, [`${along}0`]: from, [`${along}1`]: to,
  };
}

const tolerance = (along, [low, high]) => [stripe(along, low, high, ZONE_FILLS.green), stripe(along, 1, 1)];

function hasWebGL() {
  const context = document.createElement("canvas").getContext("webgl");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return Boolean(context);
}

function losses({ panel, chosen, forecast }) {
  const x = utc(panel.edges);
  const own = (values) => values.filter((_, i) => forecast.hit[i]);
  const hits = utc(own(chosen.markedTime));
  const merged = panel.stride > 1;
  const format = panel.currency ? ",.4r" : ".3p";
  const line = (y, more) => ({ x, y: steps(y), mode: "lines", hoverinfo: "skip", ...more });
  const markers = { type: hits.length > MOST_SVG_MARKERS && hasWebGL() ? "scattergl" : "scatter", mode: "markers", x: hits };
  const traces = [
    line(chosen.worstLoss, {
      name: merged ? "Worst loss" : "Loss", fill: "tozeroy", fillcolor: "#c5ccd6",
      line: { width: 0.6, color: "#aab3c0", shape: "hv" },
    }),
    merged && line(forecast.varLow, { showlegend: false, legendgroup: "var", line: { width: 0, shape: "hv" } }),
    line(forecast.varHigh, {
      name: merged ? "VaR, lowest to highest" : "VaR", legendgroup: "var",
      fill: merged ? "tonexty" : "none", fillcolor: "rgba(31, 95, 168, 0.35)",
      line: { width: merged ? 0.4 : 1.2, color: BLUE, shape: "hv" },
    }),
    {
      ...markers, name: "Exceedance", y: own(chosen.markedLoss), customdata: Array.from(forecast.varAtHit ?? []),
      marker: { color: RED, size: hits.length > 2000 ? 3 : 6 },
      hovertemplate: `%{x|%Y-%m-%d %H:%M:%S} UTC<br>Loss %{y:${format}}${forecast.varAtHit ? `<br>VaR %{customdata:${format}}` : ""}<extra></extra>`,
    },
    merged && forecast.varAtHit && {
      ...markers, name: "VaR at each exceedance", y: forecast.varAtHit, visible: "legendonly", hoverinfo: "skip",
      marker: { color: BLUE, size: 3 },
    },
  ];
  const detail = merged ? ` Behind them, each step spans ${count(panel.stride)} periods.` : "";
  // The VaR across a weekend can be a hundred times a minute's, and would flatten the rest.
  const usualVar = forecast.varHigh.toSorted()[Math.floor(0.9 * (forecast.varHigh.length - 1))];
  const top = 1.1 * Math.max(2 * usualVar, ...chosen.worstLoss);
  const cut = forecast.varHigh.some((high) => high > 1.5 * top);
  return {
    note: `${count(hits.length)} of ${count(forecast.observations)} periods exceeded VaR, where ${forecast.cells[1]} were expected. `
      + `Every exceedance is marked.${detail}${cut ? " The highest VaR runs off the top." : ""} Drag to zoom; double-click to return.`,
    traces: traces.filter(Boolean),
    layout: {
      height: 400, xaxis: axis("UTC", { range: [x[0], x.at(-1)] }),
      yaxis: axis(`Loss (${panel.currency ?? "log return"})`, { tickformat: panel.currency ? "~s" : "~%", rangemode: "tozero", ...(cut && { range: [0, top] }) }),
    },
  };
}

function hours({ panel, forecast, rivals, names }) {
  if (!forecast.hours.length) return { note: "These periods are not intraday, so they have no hour of the day." };
  const x = forecast.hours.map(({ hour }) => hour);
  const ratios = (own) => own.hours.map(({ hits, periods }) => hits / periods / (1 - own.level));
  const y = ratios(forecast);
  const intervals = forecast.hours.map(({ interval }) => interval);
  const tooHigh = y.map((ratio, i) => ratio > forecast.hourBand[1] && intervals[i][0] > 1);
  const bars = {
    type: "bar", x, y, showlegend: false, error_y: errorBars(y, intervals, "#3d4857"),
    marker: { color: tooHigh.map((high) => (high ? "#e0716d" : "#aab8ca")) },
    customdata: forecast.hours.map(({ hits, periods }) => [hits, periods]),
    hovertemplate: "From %{x}:00, %{y:.2f} times expected<br>%{customdata[0]:,} in %{customdata[1]:,} periods<extra></extra>",
  };
  const others = rivals.filter((rival) => rival !== forecast).map((rival) => ({
    x, y: ratios(rival), name: plain(names[rival.model]), mode: "markers", hoverinfo: "y+name",
    marker: { color: colour(rival.model), size: 7, symbol: "diamond" },
  }));
  return {
    note: `Bars show ${names[forecast.model]}, with 95% intervals${others.length ? ", and diamonds the other models" : ""}. 1 is right, and the green band is tolerable. `
      + "A red bar is above the band, with its whole interval above 1.",
    traces: [bars, ...others],
    layout: {
      height: 340, showlegend: others.length > 0, shapes: tolerance("y", forecast.hourBand),
      xaxis: axis(`Hour in which the period starts, ${panel.zone}`, { dtick: 1, range: [x[0] - 0.6, x.at(-1) + 0.6], showgrid: false }),
      yaxis: axis("Exceedances over expected", { rangemode: "tozero", hoverformat: ".2f", showgrid: false }),
    },
  };
}

function light({ panel, forecast }) {
  const { zone, window, exceedances, amber_from: amber, red_from: red, amber_share, red_share } = forecast.light;
  const firstFull = Math.floor((window - 1) / panel.stride);
  const x = utc(panel.edges);
  const y = steps(forecast.rollingHits).slice(firstFull);
  const top = 1.15 * Math.max(red + 1, ...y);
  const edges = [-0.03 * top, amber - 0.5, red - 0.5, top];
  return {
    note: `The latest ${count(window)} periods are ${zone}, with ${count(exceedances)} exceeded. Amber starts at ${count(amber)} and red at ${count(red)}. `
      + `Of all windows, ${share(amber_share)} were amber and ${share(red_share)} red. Even a right model is amber now and then.`
      + (panel.stride > 1 ? " Each step shows its worst window." : ""),
    traces: [{
      x: x.slice(firstFull), y, mode: y.length > 2 ? "lines" : "lines+markers", hoverinfo: "x+y",
      line: { color: "#1c2430", width: 1.3, shape: "hv" },
    }],
    layout: {
      height: 280, showlegend: false,
      shapes: Object.values(ZONE_FILLS).map((fill, i) => stripe("y", edges[i], edges[i + 1], fill)),
      xaxis: axis("UTC", { range: [x[0], x.at(-1)], showgrid: false }),
      yaxis: axis(`Exceedances in ${count(window)} periods`, { range: [edges[0], top], showgrid: false }),
    },
  };
}

function tails({ panel, chosen, forecast, names }) {
  if (!chosen.tails.length) return { note: "Only one-bar forecasts give the chance of every loss. Choose the horizon 1bar." };
  // A normal tail calls a crash one in 10^50, which would flatten every other line.
  const rarest = 10 ** Math.ceil(Math.log10(1 / panel.ranks.low[0]));
  const oneIn = (chances) => Array.from(chances, (chance) => Math.min(1 / chance, rarest));
  const x = oneIn(panel.ranks.observed);
  const guide = { x, mode: "lines", hoverinfo: "skip", showlegend: false, line: { width: 0 } };
  const models = chosen.tails.toSorted((a, b) => a.model - b.model).map((tail) => ({
    x, y: oneIn(tail.forecast), name: plain(names[tail.model]),
    mode: tail.model === forecast.model ? "lines+markers" : "lines",
    line: { color: colour(tail.model), width: tail.model === forecast.model ? 2 : 1.2 }, marker: { size: 5 },
    customdata: Array.from(tail.forecast), hovertemplate: "Seen 1 in %{x:,.0f}<br>Forecast chance %{customdata:.2e}",
  }));
  const decades = { type: "log", dtick: 1, tickprefix: "1 in ", tickformat: ",.0f" };
  return {
    note: "How rare the model said its worst surprises were, against how often they came. A right model follows the diagonal, "
      + "mostly inside the grey 95% band. Above it, large losses come more often than forecast. "
      + `Forecasts rarer than 1 in ${count(rarest)} are drawn at that height.`,
    traces: [
      { ...guide, y: oneIn(panel.ranks.low) },
      { ...guide, y: oneIn(panel.ranks.high), fill: "tonexty", fillcolor: "rgba(140, 150, 163, 0.22)" },
      { ...guide, y: x, line: { color: GREY, width: 1, dash: "dash" } },
      ...models,
    ],
    layout: { height: 420, xaxis: axis("How often it happened", decades), yaxis: axis("How often the model said", decades) },
  };
}

function rivals({ forecast, rivals, names }) {
  const x = rivals.map(({ ratio }) => ratio);
  const y = rivals.map((_, row) => row);
  return {
    note: "Exceedances over expected in the chosen case, with 95% intervals. Right of the green band understates risk; left of it overstates.",
    traces: [{
      x, y, mode: "markers", hoverinfo: "x", marker: { size: 10, color: rivals.map(({ model }) => colour(model)) },
      error_x: errorBars(x, rivals.map(({ interval }) => interval), "#3d4857"),
    }],
    layout: {
      height: 90 + 32 * rivals.length, showlegend: false, shapes: tolerance("x", forecast.band),
      xaxis: axis("Exceedances over expected", { rangemode: "tozero", hoverformat: ".2f", showgrid: false }),
      yaxis: axis("", {
        tickvals: y, ticktext: rivals.map(({ model }) => plain(names[model])), range: [rivals.length - 0.5, -0.5], showgrid: false,
      }),
    },
  };
}

const CHARTS = { losses, hours, light, tails, rivals };
