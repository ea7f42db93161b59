const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  doubleClick: "reset",
  modeBarButtons: [["toImage", "resetScale2d"]],
};
// On a touch screen a drag has to scroll the page.
const touch = matchMedia("(pointer: coarse)").matches;

function zoomTogether(source) {
  source.on("plotly_relayout", () => {
    const range = source.layout.xaxis.range;
    for (const other of document.querySelectorAll(".linked.drawn")) {
      if (String(other.layout.xaxis.range) !== String(range)) {
        // Unlike relayout, update raises no event of this kind, so nothing echoes.
        Plotly.update(other, {}, { "xaxis.range": [...range] });
      }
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
