/**
 * Like `map`, with so many at work at once. No item is begun after a failure, or once `shouldStop` says so. Those
 * under way end first.
 */
export async function inParallel<Item, Result>(
  items: readonly Item[],
  workers: number,
  work: (item: Item) => Promise<Result>,
  shouldStop = (): boolean => false,
): Promise<Result[]> {
  const results: Result[] = [];
  const errors: unknown[] = [];
  let next = 0;
  const worker = async (): Promise<void> => {
    while (next < items.length && errors.length === 0 && !shouldStop()) {
      const index = next++;
      results[index] = await work(items[index] as Item);
    }
  };
  await Promise.all(Array.from({ length: workers }, () => worker().catch((error) => errors.push(error))));
  if (errors.length > 0) throw errors[0];
  return results;
}
