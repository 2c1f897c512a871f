// Comfort for workers: keys, pages one at a time, and answers that outlive a reload or a failed
// submit. Every page also works without this script.
"use strict";

const handIn = document.querySelector("form#hand-in");
if (handIn) handIn.submit();
document.querySelector("[autofocus]")?.focus();

const byId = (id) => document.getElementById(id);
const within = (parent, selector) => [...parent.querySelectorAll(selector)];

const MOST_KEYS = 9; // a longer list of options gets a filter, since 12 is not 1 and then 2
const INPUTS = ":is(input, textarea, select):not(.skip *)";

// A picture opens large over the page. Without this script, its link opens it in a new tab.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a.zoom");
  if (!link) return;
  event.preventDefault();
  const dialog = Object.assign(document.createElement("dialog"), { id: "enlarged" });
  dialog.append(Object.assign(new Image(), { src: link.href, alt: "The picture, enlarged" }));
  dialog.addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
});

// The study may have ended since this page offered more, and its server with it.
byId("next")?.addEventListener("click", async (event) => {
  const link = event.currentTarget;
  event.preventDefault();
  const reply = await fetch("ping", { cache: "no-store" }).catch(() => null);
  if (reply && reply.status < 500) return location.assign(link.href);
  link.closest("p").nextElementSibling?.remove();
  link.replaceWith("The study has ended, or is resting. Your answers are saved, and you can close this page.");
});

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
function shortcuts(ask) {
  const boxes = within(ask, "input[type=radio], input[type=checkbox]");
  const values = boxes.map((box) => box.value.toLowerCase());
  const named = values.every((value) => value.length === 1) && new Set(values).size === values.length;
  const keys = new Map(named ? values.map((value, at) => [value, boxes[at]]) : []);
  if (boxes.length <= MOST_KEYS && !values.some((value) => /^[-+]?\d/.test(value))) {
    boxes.forEach((box, at) => keys.set(String(at + 1), box));
  }
  return { keys, named };
}

// An item's questions. A page of ellipses, or a study's own template, has one and does not mark it.
function asksOf(item) {
  const asks = within(item, ".ask");
  return asks.length ? asks : [item];
}

function explainKeys(asks) {
  let choose = "";
  for (const { keys, named } of asks.map(shortcuts)) {
    if (keys.size) choose = `Type an answer${named ? "" : "'s number"} to choose it. `;
    if (!named) keys.forEach((box, key) => box.nextElementSibling?.setAttribute("data-key", key));
    if ([...keys.keys()].join("") === "ab12") choose = "Type <kbd>A</kbd> or <kbd>B</kbd>, or <kbd>1</kbd> or <kbd>2</kbd>. ";
  }
  const line = byId("keys");
  if (!line) return;
  const enter = "<kbd>Enter</kbd> moves on, and submits at the end.";
  line.innerHTML = choose ? `${choose}<kbd>Backspace</kbd> goes back. ${enter}` : enter;
  line.hidden = false;
}

// The options of a long list that hold what was typed, with an exact match first.
function matching(ask) {
  const typed = ask.querySelector(".filter").value.trim().toLowerCase();
  const boxes = within(ask, ".option input").filter((box) => box.value.toLowerCase().includes(typed));
  const rank = (box) => (box.value.toLowerCase() === typed ? 0 : box.value.toLowerCase().startsWith(typed) ? 1 : 2);
  return boxes.sort((one, other) => rank(one) - rank(other));
}

function addFilter(ask) {
  const options = ask.querySelector(".options");
  if (!options || options.children.length <= MOST_KEYS || shortcuts(ask).keys.size) return;
  const filter = Object.assign(document.createElement("input"), {
    type: "search",
    className: "filter",
    placeholder: "Type to find an answer, and press Enter",
    ariaLabel: "Find an answer",
  });
  filter.addEventListener("input", () => {
    const found = matching(ask);
    for (const box of within(ask, ".option input")) box.parentElement.hidden = !(box.checked || found.includes(box));
  });
  options.before(filter);
}

function enhance(form) {
  const pages = within(form, ".page");
  // The address is the worker's credential, so only a hash of it is left on a shared computer.
  const hash = [...form.action].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) | 0, 0);
  const draftKey = `answers ${hash} ${form.elements.set.value}`;
  const foldKey = `instructions ${location.pathname}`;
  const isFilled = (ask) =>
    within(ask, `${INPUTS}:not(.filter)`).some((input) =>
      ["radio", "checkbox"].includes(input.type) ? input.checked : input.value.trim() && input.validity.valid,
    );
  const isSkipped = (part) => Boolean(part.closest(".question").querySelector(".skip select")?.value);
  const isDone = (ask) => isFilled(ask) || isSkipped(ask) || (ask.matches(".optional") && !ask.querySelector(":invalid"));
  const isAnswered = (item) => asksOf(item).every(isDone);
  const questions = () => within(pages[current], ".question");
  const asks = () => questions().flatMap(asksOf);
  const firstOpen = () => asks().find((ask) => !isDone(ask));
  const say = (text) => (byId("message").textContent = text);
  const post = () => HTMLFormElement.prototype.submit.call(form); // `form.submit` is the button
  let current = 0;

  function focus(ask, options) {
    const inputs = ask ? within(ask, INPUTS) : [byId("submit")];
    (inputs.find((input) => input.matches(".filter, :checked")) || inputs[0])?.focus({ preventScroll: true });
    if (options?.preventScroll || !ask) return;
    // The whole item if it fits on the screen, and else its start or the question itself.
    const item = ask.closest(".question");
    const isTall = item.offsetHeight > innerHeight * 0.8;
    if (isTall && ask !== asksOf(item)[0]) ask.scrollIntoView({ block: "nearest" });
    else item.scrollIntoView({ block: isTall ? "start" : "nearest" });
  }

  function refresh() {
    const answered = questions().filter(isAnswered);
    questions().forEach((item) => item.classList.toggle("skipped", isSkipped(item)));
    answered.forEach((question) => question.classList.remove("missed"));
    if (questions().length) byId("tally").textContent = `${answered.length} of ${questions().length} answered`;
  }

  function show(index) {
    current = index;
    pages.forEach((page, at) => (page.hidden = at !== index));
    byId("back").hidden = index === 0;
    byId("submit").textContent = index < pages.length - 1 ? "Next page" : "Submit";
    refresh();
    explainKeys(asks());
    // On a phone, focus would raise the keyboard over the instructions.
    if (matchMedia("(hover: hover)").matches) {
      focus(firstOpen(), { preventScroll: true });
    }
  }

  function choose(box) {
    box.checked = box.type === "radio" || !box.checked;
    box.dispatchEvent(new Event("input", { bubbles: true }));
  }

  // Nobody should have to guess at what they cannot see or hear. An answer takes the skip back.
  function skipUnloaded(file) {
    const reason = file.closest(".question")?.querySelector(".skip select");
    if (!reason) return say("A picture did not load. Please reload the page; your answers are kept.");
    if (asksOf(file.closest(".question")).some(isFilled)) return;
    reason.value = "did-not-load";
    reason.parentElement.open = true;
    refresh();
    say("A picture or sound did not load, so it is marked as skipped. You may reload to try again.");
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
  form.addEventListener("input", ({ target }) => {
    const reason = target.closest(".ask")?.closest(".question").querySelector(".skip select");
    if (reason && !target.matches(".filter")) reason.value = "";
    // A file that did not load may do so next time.
    const draft = JSON.stringify([...new FormData(form)].filter(([, value]) => value !== "did-not-load"));
    withStorage((storage) => storage.setItem(draftKey, draft));
    say("");
    refresh();
  });

  form.addEventListener("submit", (event) => {
    if (event.submitter?.name === "pass") return;
    event.preventDefault();
    const missed = questions().filter((question) => !isAnswered(question));
    if (missed.length) {
      missed.forEach((question) => question.classList.add("missed"));
      say(`Please answer every question: ${missed.length} to go.`);
      focus(firstOpen());
      firstOpen().querySelector("input[type=number]:invalid")?.reportValidity();
    } else if (current < pages.length - 1) {
      show(current + 1);
      pages[current].firstElementChild.scrollIntoView({ block: "nearest" });
    } else {
      send();
    }
  });

  document.addEventListener("keydown", (event) => {
    const { target, key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || byId("enlarged")) return;
    if (target.matches("textarea, select") || (key === "Enter" && !target.matches("input"))) return;
    const all = asks();
    const item = target.closest(".question");
    const ask = item ? target.closest(".ask") || asksOf(item)[0] : firstOpen();
    const at = all.indexOf(ask);
    const next = () => focus(all.slice(at + 1).find((each) => !isSkipped(each)));
    const isTyping = target.matches("input:not([type=radio], [type=checkbox])");
    if (key === "Enter" && target.matches(".filter") && target.value.trim()) {
      const [box] = matching(ask);
      if (!box) return event.preventDefault();
      choose(box);
      target.value = "";
      target.dispatchEvent(new Event("input"));
      if (box.type === "radio") next();
    } else if (key === "Enter") {
      if (!item || at === all.length - 1 || !(isTyping || firstOpen())) return; // which submits
      next();
    } else if (key === "Backspace" && (!isTyping || (target.matches(".filter") && !target.value))) {
      focus(all[at < 0 ? all.length - 1 : Math.max(0, at - 1)]);
    } else {
      const box = !isTyping && ask && shortcuts(ask).keys.get(key.toLowerCase());
      // Typing in a long list goes to its filter.
      if (!box && !isTyping && key.length === 1 && key !== " ") ask?.querySelector(".filter")?.focus();
      if (!box) return;
      if (event.repeat) return event.preventDefault(); // a key held too long answers only once
      choose(box);
      if (box.type === "radio") next();
      else box.focus();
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

  const fold = document.querySelector("aside details");
  if (fold) {
    fold.open = withStorage((storage) => storage.getItem(foldKey)) !== "false";
    fold.addEventListener("toggle", () => withStorage((storage) => storage.setItem(foldKey, fold.open)));
  }

  const draft = withStorage((storage) => JSON.parse(storage.getItem(draftKey))) || [];
  for (const input of draft.length ? within(form, "[name]:not([type=hidden], button)") : []) {
    const values = draft.filter(([name]) => name === input.name).map(([, value]) => value);
    if (["radio", "checkbox"].includes(input.type)) input.checked = values.includes(input.value);
    else if (values[0]) input.value = values[0];
  }
  within(form, ".skip select").forEach((reason) => (reason.parentElement.open = Boolean(reason.value)));
  within(form, ".ask").forEach(addFilter);
  const unfinished = pages.findIndex((page) => !within(page, ".question").every(isAnswered));
  show(unfinished < 0 && draft.length ? pages.length - 1 : Math.max(0, unfinished));

  for (const file of within(document, "img, audio")) {
    if (file.error || (file.complete && !file.naturalWidth)) skipUnloaded(file);
    file.addEventListener("error", () => skipUnloaded(file));
  }
}
