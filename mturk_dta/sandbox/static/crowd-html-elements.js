// Stands in for Amazon's <crowd-form> and its plain inputs. Any other of its elements is named on
// the page as unsupported.
(() => {
  const CONTROLS = {
    "crowd-input": ["input", "text"],
    "crowd-text-area": ["textarea"],
    "crowd-checkbox": ["input", "checkbox"],
    "crowd-toggle-button": ["input", "checkbox"],
    "crowd-radio-button": ["input", "radio"],
    "crowd-slider": ["input", "range"],
  };
  const KNOWN = ["crowd-form", "crowd-radio-group", "crowd-button", ...Object.keys(CONTROLS)];
  const COPIED = ["name", "value", "placeholder", "required", "checked", "disabled", "min", "max", "step", "rows"];
  const RENAMED = { "min-length": "minlength", "max-length": "maxlength" };
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

  function draw(element) {
    const [tag, type] = CONTROLS[element.localName];
    const control = make(tag, type && { type: element.getAttribute("type") || type });
    for (const { name, value } of element.attributes) {
      if (COPIED.includes(name) || name in RENAMED) control.setAttribute(RENAMED[name] || name, value);
    }
    if (tag === "textarea") control.value = element.getAttribute("value") || "";
    // Buttons in a group have names of their own, so the group keeps just one of them chosen.
    const group = type === "radio" && element.closest("crowd-radio-group");
    if (group) {
      control.addEventListener("change", () => {
        group.querySelectorAll("input").forEach((other) => (other.checked = other === control));
      });
    }
    const label = make("label", { style: "display: block; margin: 0.5em 0" });
    label.append(element.getAttribute("label") || "", " ", control, " ", ...element.childNodes);
    element.append(label);
    for (const name of ["value", "checked"]) {
      Object.defineProperty(element, name, { get: () => control[name], set: (to) => (control[name] = to) });
    }
  }

  function collect(form) {
    const answers = {};
    for (const control of form.querySelectorAll("input[name], textarea[name], select[name]")) {
      const { name, type, value } = control;
      if (type === "checkbox" || type === "radio") (answers[name] ??= {})[value] = control.checked;
      else if (value !== "") answers[name] = type === "range" ? Number(value) : value;
    }
    return answers;
  }

  function flatten(answers) {
    return Object.entries(answers).flatMap(([name, value]) =>
      typeof value === "object" ? Object.entries(value).map(([key, on]) => [`${name}.${key}`, on]) : [[name, value]],
    );
  }

  function handIn(host, form) {
    const answers = collect(form);
    const isFlat = host.getAttribute("answer-format") === "flatten-objects";
    const fields = isFlat ? flatten(answers) : [["taskAnswers", JSON.stringify([answers])]];
    const sent = make("form", { method: "post", action: "/mturk/externalSubmit" });
    const assignment = new URLSearchParams(location.search).get("assignmentId");
    for (const [name, value] of [["assignmentId", assignment], ...fields]) {
      sent.append(make("input", { type: "hidden", name, value }));
    }
    document.body.append(sent);
    HTMLFormElement.prototype.submit.call(sent);
  }

  function build(host) {
    const form = make("form");
    form.append(...host.childNodes);
    host.append(form);
    for (const element of form.querySelectorAll("crowd-button")) {
      const button = make("button", { type: element.getAttribute("form-action") || "button" });
      button.append(...element.childNodes);
      element.append(button);
    }
    if (!form.querySelector("button[type=submit], input[type=submit]")) {
      form.append(make("button", { type: "submit", textContent: "Submit" }));
    }
    host.submit = () => form.requestSubmit();
    // Heard on the document, after any listener that the page has put on the form to check the answers.
    document.addEventListener("submit", (event) => {
      if (event.target !== form || event.defaultPrevented) return;
      event.preventDefault();
      handIn(host, form);
    });
  }

  document.addEventListener("DOMContentLoaded", () => {
    document.querySelectorAll(Object.keys(CONTROLS).join()).forEach(draw);
    document.querySelectorAll("crowd-form").forEach(build);
    const names = [...document.querySelectorAll("*")].map((element) => element.localName);
    const others = new Set(names.filter((name) => name.startsWith("crowd-") && !KNOWN.includes(name)));
    if (others.size) {
      const textContent = `The sandbox does not support ${[...others].map((name) => `<${name}>`).join(", ")}.`;
      document.body.prepend(make("p", { role: "alert", textContent, style: "padding: 1em; background: #fde8c8" }));
    }
    document.dispatchEvent(new Event("all-crowd-elements-ready"));
  });
})();
