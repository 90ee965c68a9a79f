import type { Conditions } from './paging.js';

/** Letters that languages pair up in different ways count as one. */
const ALIKE = ['iIİı', 'σΣς', 'ßẞ'];

/** Up to this many, a `replace` for each is quicker than one `translate`. */
const FEW_FOLDS = 4;

const isOneCharacter = (text: string) => [...text].length === 1;

/** Every case of a character, starting with the one that stands for them all. */
function casesOf(character: string): string[] {
  const alike = ALIKE.find((letters) => letters.includes(character));
  if (alike) return [...alike];
  return [character.toLowerCase(), character.toUpperCase(), character].filter(isOneCharacter);
}

/**
 * Keeps the rows in which one of the columns holds the text, in any case. PostgreSQL's own folding follows the
 * database's language, so it is trusted with ASCII alone, and is told the cases of the text's other letters.
 */
export function andContains(where: Conditions, columns: string[], text: string | undefined): Conditions {
  if (!text) return where;
  const folds = new Map<string, string>();
  const folded = [...text].map((character) => {
    const [common = character, ...others] = casesOf(character);
    for (const other of others) if (other !== common && other > '\x7f') folds.set(other, common);
    return common;
  });
  const isFew = folds.size <= FEW_FOLDS;
  const pairs = isFew ? [...folds] : [[[...folds.keys()].join(''), [...folds.values()].join('')]];
  const fold = (sql: string) => `${isFew ? 'replace' : 'translate'}(${sql}, ?, ?)`;
  const holds = (column: string) =>
    `strpos(${pairs.reduce<string>(fold, `lower(${column} collate "C")`)}, ?) > 0`;
  const values = [...pairs.flat(), folded.join('')];
  return where.and(`(${columns.map(holds).join(' or ')})`, ...columns.flatMap(() => values));
}
