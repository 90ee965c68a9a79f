import type { Catalog } from './catalog.js';
import { maxpay } from './maxpay.js';
import { paag } from './paag.js';
import { primeiropay } from './primeiropay.js';
import { yuvexpay } from './yuvexpay.js';

export const CATALOGS: ReadonlyMap<string, Catalog> = new Map(
  Object.entries({ maxpay, yuvexpay, primeiropay, paag }),
);
