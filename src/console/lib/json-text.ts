import { fieldError } from './api.js';

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s{}[\],:"]+/g;
const DEEPEST_INDENT = 20;

/** Indents JSON by moving white space alone, so that 49.90 and long integers stay as written. */
export function indentJson(text: string): string {
  try {
    JSON.parse(text);
  } catch {
    return text;
  }
  let depth = 0;
  const newLine = (change: number) => {
    depth += change;
    return `\n${'  '.repeat(Math.min(depth, DEEPEST_INDENT))}`;
  };
  const pieces = (text.match(TOKEN) ?? []).map((token) => {
    if (token === '{' || token === '[') return token + newLine(1);
    if (token === '}' || token === ']') return newLine(-1) + token;
    if (token === ',') return token + newLine(0);
    return token === ':' ? ': ' : token;
  });
  return pieces.join('');
}

/** A blank field is null. */
export function parseJsonField(name: string, text: string): unknown {
  try {
    return JSON.parse(text || 'null');
  } catch (error) {
    throw fieldError(name, `is not valid JSON: ${error instanceof Error ? error.message : error}`);
  }
}
