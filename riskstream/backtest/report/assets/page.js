// Follows the reader's choice. Only the chosen symbol and horizon are unpacked.

const element = (id) => document.getElementById(id);
const names = Array.from(element("model").options, (option) => option.textContent);
const LAYOUT = {
  margin: { l: 70, r: 16, t: 30, b: 44 },
  font: { family: "system-ui, sans-serif", size: 12, color: "#3d4857" },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
  hovermode: "closest",
};
// The list of buttons is explicit because Plotly's own includes one that uploads the chart.
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };

let unpacked = {};
let drawing = loadPlotly();

async function loadPlotly() {
  const script = document.createElement("script");
  script.textContent = await decompress(element("plotly")).text();
  document.head.append(script);
}

async function chosenView() {
  const choice = Object.fromEntries(Array.from(element("choice").elements, ({ id, value }) => [id, value]));
  const source = element(`panel-${choice.symbol}-${choice.horizon}`);
  if (!source) return null;
  if (unpacked.source !== source) unpacked = { source, panel: await unpack(source) };
  const { panel } = unpacked;
  const chosen = panel.cases.find(({ side, measure }) => side === choice.side && measure === choice.measure);
  const rivals = chosen.forecasts.filter(({ level }) => level === Number(choice.level)).sort((a, b) => a.model - b.model);
  const forecast = rivals.find(({ model }) => model === Number(choice.model));
  return forecast && { panel, chosen, forecast, rivals, names };
}

function fillTable({ forecast, rivals }) {
  const body = element("rivals-rows");
  body.replaceChildren();
  for (const rival of rivals) {
    const row = body.insertRow();
    row.classList.toggle("chosen", rival === forecast);
    for (const text of [names[rival.model], ...rival.cells]) row.insertCell().textContent = text;
  }
}

// Charts of an earlier choice must never stay on show under a new one.
function showProblem(text) {
  element("problem").textContent = text;
  element("problem").hidden = !text;
  element("charts").hidden = Boolean(text);
}

async function draw() {
  const view = await chosenView();
  showProblem(view ? "" : "This model has no forecasts for this symbol and horizon.");
  if (!view) return;
  fillTable(view);
  for (const [id, chart] of Object.entries(CHARTS)) {
    const { note, traces, layout } = chart(view);
    const target = element(`${id}-chart`);
    element(`${id}-note`).textContent = note;
    target.hidden = !traces;
    if (!traces) continue;
    target.style.height = `${layout.height}px`;
    await Plotly.react(target, traces, { ...structuredClone(LAYOUT), ...layout }, CONFIG);
  }
}

function redraw() {
  document.body.ariaBusy = "true";
  const mine = drawing
    .then(draw)
    .catch((error) => showProblem(`The charts could not be drawn; try a newer browser. (${error})`))
    .then(() => { if (drawing === mine) document.body.ariaBusy = "false"; });
  drawing = mine;
}

for (const link of document.querySelectorAll("a[data-model]")) {
  link.addEventListener("click", () => {
    for (const [id, value] of Object.entries(link.dataset)) element(id).value = value;
    redraw();
  });
}
const levels = Array.from(element("level").options, ({ value }) => value);
element("level").value = levels.findLast((level) => level <= 0.99) ?? levels[0];
element("choice").addEventListener("change", redraw);
redraw();
