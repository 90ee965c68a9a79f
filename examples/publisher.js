// Publishes one payment. It reads HOOKWRIGHT_URL and HOOKWRIGHT_API_KEY.
// In a project of your own, install hookwright-client (see docs/client.md) and import from 'hookwright-client'.
import { Hookwright } from 'hookwright/client';

const paymentId = process.argv[2] ?? 'pay_1000';

const receipt = await new Hookwright().publish({
  // An id from your own records makes publishing safe to repeat, even after a crash.
  id: `${paymentId}:paid`,
  type: 'payment.paid',
  // As text, the amount keeps its last zero. An object works too.
  data: `{"paymentId":${JSON.stringify(paymentId)},"amount":49.90}`,
});

console.log(receipt.repeated ? 'Already published' : 'Published', receipt.id);
