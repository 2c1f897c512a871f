// Comfort for workers: keys, pages one at a time, and answers that outlive a reload or a failed
// submit. Every page also works without this script.
"use strict";

const handIn = document.querySelector("form#hand-in");
if (handIn) handIn.submit();
document.querySelector("[autofocus]")?.focus();

const byId = (id) => document.getElementById(id);
const within = (parent, selector) => [...parent.querySelectorAll(selector)];

// A study's own task page that lacks these controls is left as a plain form.
if (["answers", "submit", "back", "direct", "message", "tally"].every(byId)) enhance(byId("answers"));

// A frame may be denied either kind of storage.
function withStorage(use) {
  for (const name of ["localStorage", "sessionStorage"]) {
    try {
      return use(window[name]);
    } catch {
      continue;
    }
  }
}

// The key for each of a question's options: the option itself where it is one character, or else
// its place. Where options are themselves numbers, a digit must mean that answer and no other.
function shortcuts(question) {
  const radios = within(question, "input[type=radio]");
  const values = radios.map((radio) => radio.value.toLowerCase());
  const named = values.every((value) => value.length === 1) && new Set(values).size === values.length;
  const keys = new Map(named ? values.map((value, at) => [value, radios[at]]) : []);
  if (!values.some((value) => /^[-+]?\d/.test(value))) {
    radios.slice(0, 9).forEach((radio, at) => keys.set(String(at + 1), radio));
  }
  return { keys, named };
}

function explainKeys(questions) {
  let choose = "";
  for (const { keys, named } of questions.map(shortcuts)) {
    if (keys.size) choose = `Type an answer${named ? "" : "'s number"} to choose it. `;
    if (!named) keys.forEach((radio, key) => radio.nextElementSibling?.setAttribute("data-key", key));
    if ([...keys.keys()].join("") === "ab12") choose = "Type <kbd>A</kbd> or <kbd>B</kbd>, or <kbd>1</kbd> or <kbd>2</kbd>. ";
  }
  const line = byId("keys");
  if (!line) return;
  line.innerHTML = choose ? `${choose}<kbd>Backspace</kbd> goes back, and <kbd>Enter</kbd> submits.` : "<kbd>Enter</kbd> moves on, and submits at the end.";
  line.hidden = false;
}

function enhance(form) {
  const pages = within(form, ".page");
  // The address is the worker's credential, so only a hash of it is left on a shared computer.
  const hash = [...form.action].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) | 0, 0);
  const draftKey = `answers ${hash} ${form.elements.set.value}`;
  const foldKey = `instructions ${location.pathname}`;
  const isAnswered = (question) =>
    within(question, "input, textarea, select").some((input) =>
      ["radio", "checkbox"].includes(input.type) ? input.checked : input.value.trim(),
    );
  const questions = () => within(pages[current], ".question");
  const say = (text) => (byId("message").textContent = text);
  const post = () => HTMLFormElement.prototype.submit.call(form); // `form.submit` is the button
  let current = 0;

  function focus(question, options) {
    const inputs = question ? within(question, "input, textarea, select") : [byId("submit")];
    (inputs.find((input) => input.checked) || inputs[0])?.focus({ preventScroll: true });
    if (!options?.preventScroll) question?.scrollIntoView({ block: "nearest" });
  }

  function refresh() {
    const answered = questions().filter(isAnswered);
    answered.forEach((question) => question.classList.remove("missed"));
    if (questions().length) byId("tally").textContent = `${answered.length} of ${questions().length} answered`;
  }

  function show(index) {
    current = index;
    pages.forEach((page, at) => (page.hidden = at !== index));
    byId("back").hidden = index === 0;
    byId("submit").textContent = index < pages.length - 1 ? "Next page" : "Submit";
    refresh();
    explainKeys(questions());
    // On a phone, focus would raise the keyboard over the instructions.
    if (matchMedia("(hover: hover)").matches) {
      focus(questions().find((question) => !isAnswered(question)), { preventScroll: true });
    }
  }

  function choose(radio) {
    radio.checked = true;
    form.dispatchEvent(new Event("input"));
  }

  async function send() {
    byId("submit").disabled = true;
    say("");
    try {
      const reply = await fetch(form.action, {
        method: "POST",
        body: new URLSearchParams(new FormData(form)),
        signal: AbortSignal.timeout?.(30000),
      });
      if (reply.redirected) {
        withStorage((storage) => storage.removeItem(draftKey));
        return location.replace(reply.url);
      }
      // A second submit changes nothing, so the server can explain in a page of its own.
      if (reply.status < 429) return post();
    } catch {
      // Reported below, like a server's error.
    }
    say("Your answers did not get through, but they are safe here. Please try again in a moment.");
    byId("submit").disabled = false;
    byId("submit").focus();
    byId("direct").hidden = !form.dataset.direct;
  }

  form.noValidate = true;
  form.addEventListener("input", () => {
    const draft = JSON.stringify([...new FormData(form)]);
    withStorage((storage) => storage.setItem(draftKey, draft));
    say("");
    refresh();
  });

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const missed = questions().filter((question) => !isAnswered(question));
    if (missed.length) {
      missed.forEach((question) => question.classList.add("missed"));
      say(`Please answer every question: ${missed.length} to go.`);
      focus(missed[0]);
    } else if (current < pages.length - 1) {
      show(current + 1);
      pages[current].firstElementChild.scrollIntoView({ block: "nearest" });
    } else {
      send();
    }
  });

  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
    const all = questions();
    const question = event.target.closest(".question");
    const at = question ? all.indexOf(question) : all.findIndex((each) => !isAnswered(each));
    if (event.target.matches("textarea, select")) return;
    if (event.target.matches("input:not([type=radio])")) {
      if (event.key !== "Enter" || !question || at === all.length - 1) return;
      focus(all[at + 1]);
    } else if (event.key === "Backspace") {
      focus(all[at < 0 ? all.length - 1 : Math.max(0, at - 1)]);
    } else {
      const radio = at >= 0 && shortcuts(all[at]).keys.get(event.key.toLowerCase());
      if (!radio) return;
      if (event.repeat) return event.preventDefault(); // a key held too long answers only once
      choose(radio);
      focus(all[at + 1]);
    }
    event.preventDefault();
  });

  for (const shape of within(form, ".shape")) {
    shape.addEventListener("click", () => {
      const radios = within(shape.parentElement, "input");
      choose(radios[(radios.findIndex((radio) => radio.checked) + 1) % radios.length]);
      focus(shape.parentElement);
    });
  }
  byId("back").addEventListener("click", () => show(current - 1));

  // If our server is down, the marketplace can carry the answers, and we grade them from there.
  byId("direct").addEventListener("click", () => {
    for (const [name, value] of Object.entries(JSON.parse(form.dataset.directFields))) {
      form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
    }
    byId("direct").disabled = true;
    form.action = form.dataset.direct;
    post();
  });

  addEventListener("load", () => {
    if ([...document.images].some((image) => !image.naturalWidth)) {
      say("A picture did not load. Please reload the page; your answers are kept.");
    }
  });

  const fold = document.querySelector("aside details");
  if (fold) {
    fold.open = withStorage((storage) => storage.getItem(foldKey)) !== "false";
    fold.addEventListener("toggle", () => withStorage((storage) => storage.setItem(foldKey, fold.open)));
  }

  const draft = withStorage((storage) => JSON.parse(storage.getItem(draftKey))) || [];
  for (const [name, value] of draft) {
    if (form.elements[name]) form.elements[name].value = value;
  }
  const unfinished = pages.findIndex((page) => !within(page, ".question").every(isAnswered));
  show(unfinished < 0 && draft.length ? pages.length - 1 : Math.max(0, unfinished));
}
