// Keeps the page's [data-live] parts fresh. A part in which someone is typing is left alone.
"use strict";

const here = document.body.dataset.here;
history.replaceState(null, "", here); // so that a reload neither repeats a message nor posts again

document.addEventListener("submit", (event) => {
  const fields = new FormData(event.target);
  const question = event.submitter?.dataset.confirm?.replace(/\{(amount|worker)\}/g, (_, name) => fields.get(name));
  if (question && !confirm(question)) event.preventDefault();
});

function renew(part, fresh) {
  const selection = getSelection();
  const copying = !selection.isCollapsed && part.contains(selection.anchorNode);
  const typing = part.contains(document.activeElement) && document.activeElement.matches("input");
  if (!fresh || copying || typing || part.matches(":active") || part.innerHTML === fresh.innerHTML) return;
  const stops = () => [...part.querySelectorAll("a, button, .scroll")];
  const panes = () => [...part.querySelectorAll(".scroll")];
  const identity = (stop) => stop.href || stop.dataset.confirm || stop.value || stop.ariaLabel;
  const focused = stops().find((stop) => stop === document.activeElement);
  const scrolled = panes().map((pane) => [pane.scrollLeft, pane.scrollTop]);
  part.replaceChildren(...fresh.childNodes);
  panes().forEach((pane, at) => pane.scrollTo(...(scrolled[at] || [0, 0])));
  if (focused) stops().find((stop) => identity(stop) === identity(focused))?.focus({ preventScroll: true });
}

async function update() {
  const offline = document.getElementById("offline");
  try {
    if (document.hidden) return;
    const reply = await fetch(here, { signal: AbortSignal.timeout(30000) });
    offline.hidden = reply.ok;
    if (!reply.ok) return;
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    for (const part of document.querySelectorAll("[data-live]")) renew(part, page.getElementById(part.id));
  } catch {
    offline.hidden = false;
  } finally {
    setTimeout(update, 3000);
  }
}
setTimeout(update, 3000);
