// Only compiled. Were a type `any`, the error expected of it would be missing, and that fails too.
import { type Delivery, Hookwright, HookwrightError, type NewWebhook } from 'hookwright-client';
import { type VerificationCode, verify } from 'hookwright-client/verify';

export async function publish(hookwright = new Hookwright({ retries: 1 })): Promise<Delivery['status'][]> {
  const receipt = await hookwright.publish({ type: 'order.paid', data: {}, deliverAt: new Date() });
  // @ts-expect-error: an event needs a type
  await hookwright.publish({ data: {} });
  // @ts-expect-error: an id is text
  receipt.id satisfies number;
  for await (const delivery of hookwright.listDeliveries({ status: 'FAILED' })) {
    // @ts-expect-error: no such status
    if (delivery.status === 'LOST') break;
  }
  return receipt.deliveries.map(({ status }) => status);
}

export const webhook: NewWebhook = {
  url: 'https://shop.example/hooks',
  // @ts-expect-error: `exists` is true or false, at any depth
  filter: { not: { and: [{ path: 'amount', exists: 'yes' }] } },
};

// @ts-expect-error: no such code
export const isLost = (error: unknown) => error instanceof HookwrightError && error.code === 'lost';

export const payload: string = verify({
  profile: 'standard',
  headers: new Headers(),
  body: new Uint8Array(),
});
// @ts-expect-error: no such hash
verify({ profile: { signatures: { main: { hash: 'crc' } } }, headers: {}, body: '' });
// @ts-expect-error: no such code
export const code: VerificationCode = 'lost';
