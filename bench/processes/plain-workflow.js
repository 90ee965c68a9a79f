import { proxyActivities } from '@temporalio/workflow';

export function plainDelivery(job, retryMs) {
  return proxyActivities({ startToCloseTimeout: '30s', retry: { initialInterval: retryMs } }).deliver(job);
}
