// The browser's half of widgets.py: forms, sliders, uploads, languages, and outputs that keep their charts.
(() => {
  const all = (root, selector) => [...root.querySelectorAll(selector)];
  const on = (type, selector, handler) =>
    document.addEventListener(type, (event) => event.target.closest?.(selector) && handler(event.target.closest(selector), event), true);

  function translate(root) {
    const lang = document.querySelector("#language select").value;
    document.documentElement.lang = lang;
    for (const element of all(root, "[data-en]")) element.textContent = element.dataset[lang];
  }
  on("change", "#language", () => translate(document));
  on("submit", "form", (form, event) => event.preventDefault());

  // An answer to a question fills in its controls, and shows them.
  on("click", "[data-fill]", (button) => {
    const controls = Object.entries(JSON.parse(button.dataset.fill)).map(([selector, text]) => {
      const control = document.querySelector(selector);
      if (control.options && ![...control.options].some((one) => one.value === text)) control.add(new Option(text, text));
      control.value = text;
      control.closest("details")?.setAttribute("open", "");
      return control;
    });
    for (const control of controls) control.dispatchEvent(new Event("change", { bubbles: true }));
    if (button.dataset.then) document.querySelector(button.dataset.then).click();
  });

  // A slider's track runs from 0 to 1; its box holds the value.
  function scale(slider) {
    const [low, high, step] = ["low", "high", "step"].map((name) => Number(slider.dataset[name]));
    return step
      ? { to: (p) => Number((low + Math.round((p * (high - low)) / step) * step).toPrecision(8)), from: (x) => (x - low) / (high - low) }
      : { to: (p) => Number((low * (high / low) ** p).toPrecision(3)), from: (x) => Math.log(x / low) / Math.log(high / low) };
  }
  function place(slider) {
    const [box, track] = all(slider, "input");
    const position = scale(slider).from(Number(box.value));
    track.value = Number.isFinite(position) ? position : 0;
  }
  on("input", ".slider", (slider, event) => {
    const [box, track] = all(slider, "input");
    if (event.target === track) box.value = scale(slider).to(Number(track.value));
    else place(slider);
  });
  on("keydown", ".slider [type=range]", (track, event) => {
    const direction = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    const { low, high, step } = track.parentElement.dataset;
    track.value = Number(track.value) + direction * Math.max(0.01, step / (high - low));
    track.dispatchEvent(new Event("input", { bubbles: true }));
  });

  const forms = Object.assign(new Shiny.InputBinding(), {
    find: (scope) => $(scope).find("form.fields"),
    getValue: (form) => Object.fromEntries(all(form, "[data-field]").map((e) => [e.dataset.field, e.type === "checkbox" ? e.checked : e.value])),
    // A track reports as it moves; a box waits until its value is complete.
    subscribe(form, report) {
      $(form).on("input.brote", "[type=range]", () => report(true));
      $(form).on("change.brote", ":not([type=range])", () => report(false));
    },
    unsubscribe: (form) => $(form).off(".brote"),
    getRatePolicy: () => ({ policy: "throttle", delay: 40 }),
  });
  Shiny.inputBindings.register(forms, "brote.form");

  async function show(slot, html) {
    const fresh = document.createElement("template");
    fresh.innerHTML = html;
    const [before, after] = [all(slot, ".chart"), all(fresh.content, ".chart")];
    const specs = after.map(brote.specOf);
    if (before.length === after.length) {
      after.forEach((chart, i) => {
        before[i].ariaLabel = chart.ariaLabel;
        before[i].style.minHeight = chart.style.minHeight;
        chart.replaceWith(before[i]);
      });
    }
    translate(fresh.content);
    all(fresh.content, ".slider").forEach(place);
    const mistake = fresh.content.querySelector(".mistake");
    const news = mistake && mistake.textContent !== slot.querySelector(".mistake")?.textContent;
    const bound = "form, .action-button, .shiny-download-link";
    if (slot.querySelector(bound)) Shiny.unbindAll(slot);
    slot.replaceChildren(fresh.content);
    if (news) mistake.scrollIntoView({ block: "nearest" });
    if (slot.querySelector(bound)) await Shiny.bindAll(slot);
    for (const [i, chart] of all(slot, ".chart").entries()) {
      await brote.draw(chart, specs[i], slot.dataset.renderer);
      if (specs.length > 4) await new Promise((resume) => setTimeout(resume));
    }
    slot.dispatchEvent(new Event("drawn", { bubbles: true }));
  }

  // While one version is being drawn, only the newest of those that arrive is kept.
  const waiting = new Map();
  async function update(slot, html) {
    const busy = waiting.has(slot);
    waiting.set(slot, html);
    if (busy) return;
    slot.ariaBusy = "true";
    try {
      for (let shown; shown !== waiting.get(slot); ) await show(slot, (shown = waiting.get(slot)));
    } finally {
      waiting.delete(slot);
      slot.ariaBusy = "false";
    }
  }
  const slots = Object.assign(new Shiny.OutputBinding(), {
    find: (scope) => $(scope).find(".slot"),
    renderValue: (slot, html) => void update(slot, html ?? ""),
    renderError: (slot, error) => void update(slot, error.message ? $("<p class=mistake>").text(error.message)[0].outerHTML : ""),
    clearError() {},
  });
  Shiny.outputBindings.register(slots, "brote.slot");

  const uploads = new Promise((resolve) => Shiny.addCustomMessageHandler("uploads", (message) => resolve(message)));
  async function send(zone, files) {
    const picker = zone.querySelector("input");
    const { url, limit } = await uploads;
    files = picker.multiple ? files : files.slice(0, 1);
    const named = (file) => (picker.dataset.folder ?? "") + file.name;
    zone.ariaBusy = "true";
    for (const file of files.filter((file) => file.size <= limit)) {
      // The server notices a file that did not arrive, and says so.
      await fetch(`${url}?name=${encodeURIComponent(named(file))}`, { method: "POST", body: file }).catch(() => null);
    }
    zone.ariaBusy = "false";
    picker.value = "";
    if (files.length) Shiny.setInputValue(picker.dataset.input, files.map((file) => ({ name: named(file), size: file.size })), { priority: "event" });
  }
  on("change", ".drop", (zone, event) => send(zone, [...event.target.files]));
  on("drop", ".drop", (zone, event) => send(zone, [...event.dataTransfer.files]));
  // A file dropped beside the zone would replace the page, and the work with it.
  for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());

  $(document).on("shiny:disconnected", () => (document.getElementById("disconnected").hidden = false));
  translate(document);
})();
