// Undefined names are left to tsc, which knows the browser's globals.
const rules = ["eqeqeq", "no-eval", "no-implied-eval", "no-redeclare", "no-unreachable", "no-var", "prefer-const"];
const markup = ["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
  property,
  message: "Text from the data must stay text.",
}));

export default [
  {
    languageOptions: { sourceType: "script" },
    rules: {
      ...Object.fromEntries(rules.map((rule) => [rule, "error"])),
      "no-unused-vars": "error",
      "no-restricted-properties": ["error", ...markup],
    },
  },
];
