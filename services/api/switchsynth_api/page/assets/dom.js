// Elements are only ever built from text nodes, so that users' text stays text.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// An unchanged text is left alone, or a screen reader would announce it again.
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function notify(message) {
  setText("notice", message);
  byId("notice").hidden = !message;
}

// Marks a control as busy during an action, and ignores it meanwhile. Disabling it would lose the keyboard's place.
export async function whileBusy(control, action) {
  if (control.ariaBusy === "true") return;
  control.ariaBusy = "true";
  try {
    await action();
  } finally {
    control.ariaBusy = "false";
  }
}
