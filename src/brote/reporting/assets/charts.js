// Draws each .chart element from the Vega-Lite specification inside it, with tooltips that work by touch too.
window.brote = (() => {
  const DAY = 864e5;
  const REACH = 14; // pixels between the pointer and a value that the tooltip shows
  const tip = Object.assign(document.createElement("div"), { className: "brote-tip", hidden: true });
  const charts = new WeakMap();

  function showTip(event, text) {
    tip.hidden = !text;
    if (!text) return;
    if (!tip.isConnected) document.body.append(tip);
    tip.textContent = text;
    tip.style.left = "0";
    const fits = event.clientX + tip.offsetWidth + 20 < innerWidth;
    tip.style.left = `${Math.max(4, event.clientX + (fits ? 14 : -14 - tip.offsetWidth))}px`;
    tip.style.top = `${Math.max(4, event.clientY - tip.offsetHeight - 10)}px`;
  }
  addEventListener("scroll", () => (tip.hidden = true), { passive: true });

  // Every layer's values at the x nearest to the pointer.
  function describe(element, event) {
    const { view, spec } = charts.get(element);
    const meta = spec.usermeta;
    const locale = view.locale();
    const scale = view.scale("x");
    const pointer = event.clientX - element.getBoundingClientRect().left - view.origin()[0] - view.padding().left;
    const date = (day) => locale.utcFormat("%x")(day * DAY);
    const number = (value) => locale.format(Math.abs(value) >= 100 ? ",.0f" : ".3~r")(value);
    const height = meta.datedY ? date : meta.percent ? locale.format(".3~p") : number;
    const hits = [];
    for (const layer of spec.layer.filter((layer) => "description" in layer)) {
      const table = layer.data.values[0];
      let hit = null;
      table.x.forEach((x, row) => {
        if (x === null || (table.y ?? table.low ?? table.text)[row] === null) return;
        const gap = Math.abs(scale(meta.dated ? x * DAY : x) - pointer);
        if (!hit || gap < hit.gap) hit = { x, row, gap, table, label: layer.description };
      });
      if (hit) hits.push(hit);
    }
    const values = hits.filter((hit) => !hit.table.text);
    const nearest = values.reduce((best, hit) => (hit.gap < best.gap ? hit : best), values[0]);
    if (!nearest || nearest.gap > 4 * REACH) return "";
    const place = (x) => (meta.dated ? date(x) : `${meta.title} ${number(x)}`.trim());
    const lines = [place(nearest.x)];
    for (const { x, row, gap, table, label } of hits) {
      if (table.text) {
        if (gap < REACH / 2 && table.text[row]) lines.push(`${table.text[row]} (${place(x)})`);
      } else if (x === nearest.x || gap < REACH / 2) {
        const range = table.low && table.low[row] !== null ? `${height(table.low[row])} – ${height(table.high[row])}` : "";
        const value = table.y ? height(table.y[row]) + (range && ` (${range})`) : range;
        lines.push((label ? `${label}: ${value}` : value) + (x === nearest.x ? "" : ` · ${place(x)}`));
      }
    }
    return lines.join("\n");
  }

  const resizer = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const chart = charts.get(target);
      if (!target.isConnected) {
        resizer.unobserve(target);
        chart.view.finalize();
      } else if (target.clientWidth && target.clientWidth !== chart.width) {
        chart.width = target.clientWidth;
        chart.view.width(chart.width).runAsync();
      }
    }
  });

  // Where only the data differ from what the element shows, they are swapped without compiling again.
  async function draw(element, spec, renderer = "svg") {
    const bare = { ...spec, layer: spec.layer.map((layer, i) => ({ ...layer, data: { name: `layer${i}` } })) };
    const shape = JSON.stringify(bare);
    const data = spec.layer.map((layer, i) => [`layer${i}`, layer.data.values]);
    const texts = data.map(([, values]) => JSON.stringify(values));
    const chart = charts.get(element);
    if (chart?.shape === shape) {
      data.forEach(([name, values], i) => texts[i] === chart.texts[i] || chart.view.data(name, values));
      Object.assign(chart, { spec, texts });
      await chart.view.resize().runAsync();
      return;
    }
    chart?.view.finalize();
    const width = element.clientWidth || 600;
    const autosize = { type: "fit-x", contains: "padding" };
    const tooltip = (handler, event, item, text) => spec.usermeta || showTip(event, text);
    const options = { mode: "vega-lite", renderer, actions: false, defaultStyle: false, tooltip };
    const { view } = await vegaEmbed(element, { ...bare, width, autosize, datasets: Object.fromEntries(data) }, options);
    charts.set(element, { view, shape, width, spec, texts });
    resizer.observe(element);
    element.onpointermove = element.onpointerdown = spec.usermeta ? (event) => showTip(event, describe(element, event)) : null;
    element.onpointerleave = (event) => event.pointerType === "touch" || (tip.hidden = true);
  }

  const specOf = (element) => JSON.parse(element.querySelector("script").textContent);

  async function drawAll(root) {
    for (const element of root.querySelectorAll(".chart:has(script)")) {
      if (!element.isConnected) return;
      await draw(element, specOf(element));
      await new Promise((resume) => setTimeout(resume)); // the top of a long page is usable at once
    }
    root.dataset.drawn = "yes";
  }

  return { draw, drawAll, specOf };
})();
