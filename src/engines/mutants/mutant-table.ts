import { InputError } from '../../scenario/errors.js';
import { suggestion } from '../../scenario/suggest.js';
import { API_MUTANTS } from './api-mutants.js';
import { BOUND_MUTANTS } from './bound-mutants.js';
import { LOOKUP_MUTANTS } from './lookup-mutants.js';
import type { Mutant } from './mutant.js';
import { PAGE_MUTANTS } from './page-mutants.js';
import { TRANSACTION_MUTANTS } from './transaction-mutants.js';

export const MUTANTS: readonly Mutant[] = [
  ...LOOKUP_MUTANTS,
  ...TRANSACTION_MUTANTS,
  ...API_MUTANTS,
  ...PAGE_MUTANTS,
  ...BOUND_MUTANTS,
];

export function findMutant(name: string): Mutant {
  const mutant = MUTANTS.find((candidate) => candidate.name === name);
  if (mutant) return mutant;
  const hint = suggestion(
    name,
    MUTANTS.map((candidate) => candidate.name),
  );
  throw new InputError(`unknown mutant ${JSON.stringify(name)}${hint}; "mmiofuzz mutants --list" names them`);
}
