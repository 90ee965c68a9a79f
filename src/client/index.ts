export { Hookwright, type PublishOptions } from './client.js';
export { type ErrorCode, HookwrightError } from './error.js';
export type { ClientOptions } from './transport.js';
export type * from './types.js';
