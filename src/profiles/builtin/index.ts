import type { Profile } from '../schema.js';
import { github } from './github.js';
import { maxpay } from './maxpay.js';
import { paag } from './paag.js';
import { primeiropay } from './primeiropay.js';
import { shopify } from './shopify.js';
import { standard } from './standard.js';
import { stripe } from './stripe.js';
import { svix } from './svix.js';
import { yuvexpay } from './yuvexpay.js';

export const BUILTIN_PROFILES: ReadonlyMap<string, Profile> = new Map(
  Object.entries({ standard, maxpay, yuvexpay, primeiropay, paag, svix, stripe, github, shopify }),
);
