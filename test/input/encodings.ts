const utf16le = (text) => Buffer.from(text, 'utf16le');
const utf32le = (text) => Buffer.from(Uint32Array.from([...text], (each) => each.codePointAt(0)).buffer);

export const UNICODE_ENCODERS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16LE': utf16le,
  'UTF-16BE': (text) => utf16le(text).swap16(),
  'UTF-32LE': utf32le,
  'UTF-32BE': (text) => utf32le(text).swap32(),
};
