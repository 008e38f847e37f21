const COLOURS = ["#1f5fa8", "#e08a00", "#00896c", "#9b4f96", "#8c96a3"];
const INK = "#1c2430";

const byId = (id) => document.getElementById(id);
const line = (x, y, name, color, dash) => ({ x, y, name, mode: "lines", line: { color, dash, width: 1.8 } });

function draw(id, traces, [xTitle, xaxis], [yTitle, yaxis]) {
  const axis = (text, more) => ({ title: { text }, gridcolor: "#edf0f4", zeroline: false, automargin: true, ...more });
  const layout = {
    xaxis: axis(xTitle, xaxis),
    yaxis: axis(yTitle, yaxis),
    margin: { l: 60, r: 10, t: 40, b: 44 },
    font: { family: "system-ui, sans-serif", size: 12 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  };
  // Plotly's own buttons include one that uploads the chart.
  const modeBarButtons = [["zoom2d", "resetScale2d", "toImage"]];
  return Plotly.react(id, traces, layout, { responsive: true, displaylogo: false, modeBarButtons });
}

function drawMaturity({ strikes, quoted, prices, fits }) {
  const quotes = { x: strikes, y: quoted, name: "Quoted", mode: "markers", marker: { color: INK, size: 4 } };
  // A rival's price far out can be many powers of ten below any quote.
  const range = [Math.log10(Math.min(...quoted)) - 0.7, Math.log10(Math.max(...quoted)) + 0.3];
  const fitted = fits.map((fit, i) => line(strikes, fit.fitted, fit.name, COLOURS[i]));
  const densities = fits.map((fit, i) => line(prices, fit.density, fit.name, COLOURS[i]));
  return Promise.all([
    draw("prices", [quotes, ...fitted], ["Strike"], ["Option price", { type: "log", range, dtick: 1 }]),
    draw("rivals", densities, ["Price at expiry"], ["Density", { exponentformat: "power" }]),
  ]);
}

function drawDensities({ spot, maturities }) {
  const named = Math.ceil(maturities.length / 7);
  const traces = maturities.map(({ days, prices, fits }, i) => ({
    ...line(
      prices.map((price) => price / spot - 1),
      fits[0].density.map((height) => height * spot),
      `${days} days`,
      `hsl(${220 - (50 * i) / maturities.length}, 65%, ${22 + (45 * i) / maturities.length}%)`,
    ),
    showlegend: i % named === 0,
  }));
  return draw("densities", traces, ["Return", { tickformat: ".0%" }], ["Density"]);
}

function drawScaling({ maturities, laws }) {
  const most = Math.max(...maturities.map(({ strikes }) => strikes.length));
  const size = maturities.map(({ strikes }) => 3 + 10 * Math.sqrt(strikes.length / most));
  const traces = laws.flatMap((law, i) => {
    const color = COLOURS[i % COLOURS.length];
    const quiet = { showlegend: false, hoverinfo: "skip" };
    return [
      { x: maturities.map(({ days }) => days), y: law.var, name: law.name, mode: "markers", marker: { color, size } },
      { ...line(law.ends, law.weighted, law.name, color), ...quiet },
      { ...line(law.ends, law.ordinary, law.name, color, "dot"), ...quiet },
    ];
  });
  const days = { type: "log", tickvals: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000] };
  const losses = { type: "log", tickvals: [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1], tickformat: ".1~%" };
  return draw("scaling", traces, ["Calendar days", days], ["Simple VaR", losses]);
}

function drawBacktest({ dates, loss, methods }) {
  const losses = { x: dates, y: loss, name: "Loss that followed", mode: "markers", marker: { color: INK } };
  const forecasts = methods.map((method, i) => line(dates, method.var, method.name, COLOURS[i]));
  return draw("backtest", [losses, ...forecasts], ["Date of the forecast"], ["Simple loss", { tickformat: ".1~%" }]);
}

function follow(id, items, show) {
  const chooser = byId(id);
  chooser?.addEventListener("change", () => show(items[chooser.selectedIndex]));
  return chooser && show(items[chooser.selectedIndex]);
}

const library = Object.assign(document.createElement("script"), { textContent: await decompress(byId("plotly")).text() });
document.head.append(library);
const data = await unpack(byId("data"));
const fromMonth = data.maturities.map(({ days }) => Math.abs(days - 30));
byId("maturity").selectedIndex = fromMonth.indexOf(Math.min(...fromMonth));
await Promise.all([
  follow("maturity", data.maturities, drawMaturity),
  follow("case", data.backtests, drawBacktest),
  drawDensities(data),
  data.laws.length && drawScaling(data),
]);
document.body.setAttribute("aria-busy", "false");
