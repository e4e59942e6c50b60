"use strict";
// Making elements, and spelling numbers. Names come from users' files, so they only ever become text nodes.

const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(byId("network").namespaceURI, tag), attributes, children);
}

// These two leave alone what has not changed, so that a large drawing is not laid out anew.
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}

const figures = (value) => Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 4 });
const percent = (share) => `${figures(100 * Number(share.toPrecision(2)))}%`;
const duration = (ms) => (Math.abs(ms) >= 1000 ? `${figures(ms / 1000)} s` : `${figures(ms)} ms`);
const shortened = (name) => (name.length > 24 ? `${name.slice(0, 23)}…` : name);

function speed(bits) {
  const [size, prefix] = [[1e9, "G"], [1e6, "M"], [1e3, "k"]].find(([size]) => bits >= size) ?? [1, ""];
  return `${figures(bits / size)} ${prefix}bit/s`;
}
