// Builds the form of a quantity's calculator. Every number comes from the exported module.
(() => {
  const root = document.querySelector(".calculator");
  if (!root) return;
  const forms = JSON.parse(root.querySelector("script").textContent);
  const form = root.querySelector("form");
  const fields = new Map(); // by quantity, so that a value outlives a change of inputs
  let active = null;

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  const convert = (value, [factor, shift]) => value * factor + shift;

  function digits(value, count) {
    const rounded = Number(value.toPrecision(count));
    return rounded !== 0 && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
  }

  function unitMenu({ name, title, units }) {
    const options = units.map((unit) => new Option(unit.label || "–", unit.name));
    const menu = element("select", { name: `${name}_unit`, disabled: units.length < 2 }, ...options);
    menu.setAttribute("aria-label", `Unit of ${title}`);
    menu.classList.toggle("unitless", units.length < 2 && !units[0].label);
    return menu;
  }

  function field(spec) {
    const key = `${spec.name}:${spec.units[0].name}`;
    if (!fields.has(key)) {
      const box = element("input", { type: "number", step: "any", name: spec.name });
      const menu = unitMenu(spec);
      box.id = `input-${spec.name}`;
      const label = element("label", { htmlFor: box.id }, spec.title);
      if (spec.note) label.append(element("small", {}, spec.note));
      const made = { box, menu, typed: false, row: element("div", { className: "row" }, label, box, menu) };
      box.addEventListener("input", () => (made.typed = true));
      fields.set(key, made);
    }
    return fields.get(key);
  }

  // An example follows its unit. A number that the reader typed stays as typed.
  function read(spec) {
    const { box, menu, typed } = field(spec);
    const unit = spec.units[menu.selectedIndex];
    if (!typed) box.value = digits(convert(spec.value, unit.fromProgram), 7);
    const suffix = unit.name === "1" ? "" : unit.name.replace(/^1\//, "/");
    const word = `${spec.name}=${box.value}${suffix}`;
    return { word, value: convert(box.valueAsNumber, unit.toProgram) };
  }

  // Each function of the module that `faults` names gives a bit for each fault in its list.
  function problemsOf({ spec, module }, values) {
    return Object.entries(spec.faults).flatMap(([name, faults]) => {
      const bits = module[name](...values);
      const raised = faults.filter((_, bit) => Math.floor(bits / 2 ** bit) % 2);
      return raised.map(([code, text]) => (code === "out_of_range" ? `Warning: ${text}.` : `${text}.`));
    });
  }

  function update() {
    if (!active) return;
    const { spec, module } = active;
    const inputs = spec.inputs.map(read);
    const values = inputs.map(({ value }) => value);
    const unit = spec.result.units[resultUnit.selectedIndex];
    const value = convert(module.calculate(...values), unit.fromProgram);
    const count = unit.name === "1" && Math.abs(value - 1) < 0.01 ? 11 : 7;
    output.value = Number.isNaN(value) ? "no result" : digits(value, count);
    output.dataset.value = value;
    warnings.replaceChildren(...problemsOf(active, values).map((text) => element("li", {}, text)));
    const target = spec.result.name + (resultUnit.selectedIndex ? `:${unit.name}` : "");
    const words = [target, ...inputs.map(({ word }) => word)];
    const quoted = words.map((word) => (/[\s()]/.test(word) ? `"${word}"` : word));
    command.textContent = ["aerolex calc", ...quoted, ...spec.options].join(" ");
  }

  async function choose() {
    const place = choice.selectedIndex;
    const spec = forms[place];
    // A page opened from a file may import a data URL, but not another file.
    const module = await import(`data:text/javascript;charset=utf-8,${encodeURIComponent(spec.module)}`);
    if (place !== choice.selectedIndex) return;
    active = { spec, module };
    rows.replaceChildren(...spec.inputs.map((input) => field(input).row));
    root.querySelectorAll(".chain").forEach((chain, index) => (chain.hidden = index !== place));
    update();
  }

  const titles = forms.map(({ inputs }) => inputs.map(({ title }) => title).join(", "));
  const choice = element("select", { name: "inputs" }, ...titles.map((text) => new Option(text)));
  const rows = element("div", {});
  const output = element("output", { id: "calculator-result" });
  const resultUnit = unitMenu(forms[0].result);
  const warnings = element("ul", { className: "warnings" });
  const command = element("code", { className: "command" });
  warnings.setAttribute("aria-live", "polite");
  if (forms.length > 1) form.append(element("label", { className: "from" }, "From", choice));
  const label = element("label", { htmlFor: output.id }, forms[0].result.title);
  form.append(rows, element("div", { className: "row result" }, label, output, resultUnit), warnings, command);
  form.addEventListener("submit", (event) => event.preventDefault());
  for (const type of ["input", "change"]) {
    form.addEventListener(type, ({ target }) => (target === choice ? choose() : update()));
  }
  choose();
})();
