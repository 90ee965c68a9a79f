import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { z } from 'zod';
import { messageOf } from '../core/errors.js';
import { nameField } from '../core/fields.js';
import type { Portal } from '../core/portal.js';
import { isUrl } from '../core/urls.js';

const IMAGE_TYPES = new Map([
  ['.svg', 'image/svg+xml'],
  ['.png', 'image/png'],
  ['.jpg', 'image/jpeg'],
  ['.jpeg', 'image/jpeg'],
  ['.webp', 'image/webp'],
]);
const MOST_LOGO_KIB = 256;
/** As a content security policy takes it, which is where it goes. */
const ORIGIN = /^https?:\/\/(\*\.)?[a-z\d-]+(\.[a-z\d-]+)*(:\d{1,5})?$/i;

function logoUrlOf(setting: string): string {
  if (isUrl(setting) && ORIGIN.test(new URL(setting).origin)) return new URL(setting).href;
  const type = IMAGE_TYPES.get(extname(setting).toLowerCase());
  if (!type) throw new Error(`give a URL, or a file that ends in ${[...IMAGE_TYPES.keys()].join(', ')}`);
  const image = readFileSync(setting);
  if (image.length > MOST_LOGO_KIB * 1024) throw new Error(`the file is over ${MOST_LOGO_KIB} KiB`);
  return `data:${type};base64,${image.toString('base64')}`;
}

const logo = z.string().transform((setting, context) => {
  try {
    return logoUrlOf(setting);
  } catch (error) {
    context.addIssue({ code: 'custom', message: `cannot be used: ${messageOf(error)}` });
    return z.NEVER;
  }
});

const origin = z
  .string()
  .transform((text) => text.replace(/\/$/, ''))
  .pipe(z.string().regex(ORIGIN, 'must be origins with no path, such as https://app.example.com'));

const listOf = (item: z.ZodType<string, string>) =>
  z
    .string()
    .transform((text) => text.split(/[\s,]+/).filter(Boolean))
    .pipe(z.array(item).min(1, 'must list at least one'));

export const portalSettings = {
  HOOKWRIGHT_PORTAL_NAME: z.string().max(60, 'must have at most 60 characters').optional(),
  HOOKWRIGHT_PORTAL_LOGO: logo.optional(),
  // In an .env file a # starts a comment, so it may be left out.
  HOOKWRIGHT_PORTAL_COLOR: z
    .string()
    .regex(/^#?([\da-f]{3}){1,2}$/i, 'must be a colour in hex, such as 0a7d55')
    .transform((color) => color.replace(/^#?/, '#'))
    .optional(),
  HOOKWRIGHT_PORTAL_PROFILES: listOf(nameField).optional(),
  HOOKWRIGHT_PORTAL_FRAME_ORIGINS: listOf(origin).default([]),
};

export const portalOf = (settings: z.output<z.ZodObject<typeof portalSettings>>): Portal => ({
  brand: {
    name: settings.HOOKWRIGHT_PORTAL_NAME ?? null,
    logoUrl: settings.HOOKWRIGHT_PORTAL_LOGO ?? null,
    color: settings.HOOKWRIGHT_PORTAL_COLOR ?? null,
  },
  profiles: settings.HOOKWRIGHT_PORTAL_PROFILES,
  frameOrigins: settings.HOOKWRIGHT_PORTAL_FRAME_ORIGINS,
});
