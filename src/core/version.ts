import { createRequire } from 'node:module';
import { dirname } from 'node:path';

const require = createRequire(import.meta.url);

export const VERSION: string = require('hookwright/package.json').version;

/** The same whether this runs from the source or from dist/. */
export const PACKAGE_ROOT = dirname(require.resolve('hookwright/package.json'));
