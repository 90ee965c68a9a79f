import type { Routes } from '../context.js';
import { apiKeyRoutes } from './api-keys.js';
import { deliveryRoutes } from './deliveries.js';
import { eventTypeRoutes } from './event-types.js';
import { eventRoutes } from './events.js';
import { profileRoutes } from './profiles.js';
import { publishRoutes } from './publish.js';
import { recoveryRoutes } from './recoveries.js';
import { tenantRoutes } from './tenants.js';
import { webhookRoutes } from './webhooks.js';

export const RESOURCES: Routes[] = [
  publishRoutes,
  eventRoutes,
  deliveryRoutes,
  webhookRoutes,
  recoveryRoutes,
  tenantRoutes,
  apiKeyRoutes,
  profileRoutes,
  eventTypeRoutes,
];
