/** The samples of /metrics, keyed by name and labels as they are written there. */
export async function scrape(api) {
  const { status, text } = await api.get('/metrics');
  if (status !== 200) throw new Error(`/metrics answered ${status}: ${text}`);
  const samples = [...text.matchAll(/^([^#\s]\S*) (\S+)$/gm)];
  return Object.fromEntries(samples.map(([, series, value]) => [series, Number(value)]));
}
