const STEP_MS = 160;
const AT_ONCE = { mode: "immediate", frame: { duration: 0, redraw: true }, transition: { duration: 0 } };

async function draw(card) {
  const plot = card.querySelector(".plot");
  const { data, layout, frames = [] } = JSON.parse(card.querySelector("script").textContent);
  const isMap = card.classList.contains("night");
  delete layout.height; // the style sheet sets it, by the width of the screen
  if (isMap && matchMedia("(pointer: fine)").matches) layout.dragmode = "pan";
  const config = {
    displayModeBar: isMap,
    modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d"]],
    displaylogo: false,
    showTips: false,
  };
  await Plotly.newPlot(plot, data, layout, config);
  if (isMap) {
    hideCollidingNames(plot);
    plot.on("plotly_afterplot", () => hideCollidingNames(plot));
  }
  new ResizeObserver(() => plot.offsetWidth && Plotly.Plots.resize(plot)).observe(plot);
  card.querySelectorAll(".legend button").forEach((button) => connectLegend(button, plot));
  if (frames.length) connectPlayer(card.querySelector(".player"), plot, frames);
}

// Names come busiest first. How many fit depends on the screen and the zoom.
function hideCollidingNames(plot) {
  const frame = plot.getBoundingClientRect();
  const shown = [];
  for (const name of plot.querySelectorAll(".textpoint")) {
    const box = name.getBoundingClientRect();
    const meets = (other) =>
      box.left < other.right && other.left < box.right && box.top < other.bottom && other.top < box.bottom;
    const fits = frame.left <= box.left && box.right <= frame.right && !shown.some(meets);
    name.style.visibility = fits ? "" : "hidden";
    if (fits) shown.push(box);
  }
}

function connectLegend(button, plot) {
  const own = plot.data[button.dataset.trace];
  const belongs = (trace) => trace === own || (own.legendgroup && trace.legendgroup === own.legendgroup);
  const traces = plot.data.flatMap((trace, place) => (belongs(trace) ? [place] : []));
  button.addEventListener("click", () => {
    const visible = button.getAttribute("aria-pressed") !== "true";
    button.setAttribute("aria-pressed", visible);
    Plotly.restyle(plot, { visible }, traces);
  });
}

function connectPlayer(player, plot, frames) {
  const [slider, button, output] = player.children;
  const labels = JSON.parse(player.dataset.labels);
  let timer = null;

  function show() {
    output.textContent = labels[slider.value];
    slider.setAttribute("aria-valuetext", output.textContent);
    Plotly.animate(plot, [frames[slider.value]], AT_ONCE).catch(() => {}); // rejected when a later step overtakes it
  }
  function pause() {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  }
  function play() {
    button.textContent = "Pause";
    timer = setInterval(() => {
      slider.value = (slider.valueAsNumber + 1) % frames.length;
      show();
    }, STEP_MS);
  }
  slider.addEventListener("input", () => {
    pause();
    show();
  });
  button.addEventListener("click", () => (timer === null ? play() : pause()));
}

(async () => {
  for (const card of document.querySelectorAll(".chart")) {
    await draw(card).catch(console.error);
    await new Promise((resume) => setTimeout(resume)); // lets the page show and scroll meanwhile
  }
  document.body.classList.add("drawn");
})();
