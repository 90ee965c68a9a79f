import { readFileSync } from 'node:fs';

function readOne(path) {
  try {
    const saved = JSON.parse(readFileSync(path, 'utf8'));
    if (typeof saved?.machine !== 'string' || !saved.results) throw new Error('it has no machine or results');
    return saved;
  } catch (error) {
    throw new Error(`${path} cannot be read as a file that --json wrote: ${error.message}`);
  }
}

/** A later file replaces a load whole, so that the senders of one load always come from one invocation. */
export function readSaved(paths) {
  const files = paths.map(readOne);
  const machines = [...new Set(files.map(({ machine }) => machine))];
  if (machines.length > 1) throw new Error(`The files come from different machines: ${machines.join('; ')}`);
  return { machine: machines[0], results: Object.assign({}, ...files.map(({ results }) => results)) };
}
