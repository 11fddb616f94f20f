// Numbers as people read them.

export const count = (value) => value.toLocaleString("en-US");

export function figure(value, digits = 3) {
  if (value == null) return "";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  const plain = size === 0 || (size >= 1e-3 && size < 10 ** Math.max(digits, 4));
  return plain ? String(rounded) : rounded.toExponential();
}

// With enough digits to tell apart the values in that range.
export function within([low, high], value, digits = 3) {
  const shared = Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low));
  return figure(value, Math.min(15, digits + Math.max(0, Math.round(shared))));
}

export function duration(seconds) {
  if (seconds == null) return "";
  return seconds < 0.9995 ? `${figure(1000 * seconds)} ms` : `${figure(seconds)} s`;
}

export function size(bytes) {
  if (bytes == null) return "";
  const power = Math.min(3, Math.max(0, Math.floor(Math.log10(bytes) / 3)));
  return `${figure(bytes / 1000 ** power)} ${["B", "kB", "MB", "GB"][power]}`;
}

export const shortened = (name, most) => ([...name].length > most ? `${[...name].slice(0, most / 2 - 1).join("")}…${[...name].slice(-most / 2).join("")}` : name);
