// Loads each entry point with `require` and with `import`, and prints the exports that are one and the same.
const client = require('hookwright-client');
const verifier = require('hookwright-client/verify');

const shared = (required, imported) =>
  Object.keys(imported).filter((name) => imported[name] === required[name]);

async function main() {
  const [importedClient, importedVerifier] = [
    await import('hookwright-client'),
    await import('hookwright-client/verify'),
  ];
  const hookwright = new client.Hookwright();
  const { id } = await hookwright.publish({ type: 'order.paid', data: '{"amount":49.90}' });
  const error = await hookwright.getEvent('absent').catch((thrown) => thrown);
  console.log(
    JSON.stringify({
      shared: [...shared(client, importedClient), ...shared(verifier, importedVerifier)].sort(),
      data: (await hookwright.getEvent(id, { raw: true })).data,
      error: error instanceof importedClient.HookwrightError && error.code,
    }),
  );
}

main();
