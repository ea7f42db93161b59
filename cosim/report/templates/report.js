const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  doubleClick: "reset",
  modeBarButtons: [["toImage", "resetScale2d"]],
};
// On a touch screen a drag has to scroll the page.
const touch = matchMedia("(pointer: coarse)").matches;

// A long run has each line twice: in detail, and as daily means.
function showDetailIfClose(plot) {
  if (!plot.layout.meta) return;
  const [from, to] = plot.layout.xaxis.range.map((stamp) => Date.parse(stamp.slice(0, 10)));
  const hidden = to - from <= plot.layout.meta.detail_days * 86400e3 ? "overview" : "detail";
  if (plot.data.some((trace) => trace.meta === hidden && trace.visible !== false)) {
    Plotly.restyle(plot, { visible: plot.data.map((trace) => trace.meta !== hidden) });
  }
}

function zoomTogether(source) {
  source.on("plotly_relayout", () => {
    const range = source.layout.xaxis.range;
    for (const other of document.querySelectorAll(".linked.drawn")) {
      if (String(other.layout.xaxis.range) !== String(range)) {
        // Unlike relayout, update raises no event of this kind, so nothing echoes.
        Plotly.update(other, {}, { "xaxis.range": [...range] });
      }
      showDetailIfClose(other);
    }
  });
}

(async () => {
  for (const plot of document.querySelectorAll(".plot")) {
    const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
    await Plotly.newPlot(plot, data, touch ? { ...layout, dragmode: false } : layout, CONFIG);
    plot.classList.add("drawn");
    if (plot.classList.contains("linked")) zoomTogether(plot);
    await new Promise((resume) => setTimeout(resume)); // the page answers while it draws
  }
})();
