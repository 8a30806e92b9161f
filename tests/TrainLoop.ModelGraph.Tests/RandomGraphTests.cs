using CsCheck;

namespace TrainLoop.ModelGraph.Tests;

/// <summary>Laws on random graphs. The expected values come from evaluating the recipe directly, without the library.</summary>
public class RandomGraphTests
{
    private const int Inputs = 3;

    private static readonly Gen<Recipe> Recipes = Gen.Select(Gen.Int[0, 999].Array[1, 3].Array[1, 10], Gen.Int[0, 999].Array[2, 9], Gen.Int, (picks, returns, order) => new Recipe(picks, returns, order));

    [Fact]
    public void All_handlers_and_compiled_forms_agree() => Gen.Select(Recipes, Gen.Long.Array[Inputs]).ForSeeds(
        100,
        sample =>
        {
            (Recipe recipe, long[] inputs) = sample;
            using var folder = new TempFolder();
            string expected = Json(recipe.Returns.Select(variable => recipe.Value(variable, inputs)));
            foreach (string handler in (string[])["Basic", "Mem", "H5", "Parallel"])
            {
                Model model = recipe.Build(Handler(handler, folder), new int[recipe.Variables]);
                object?[] arguments = [.. inputs.Cast<object>()];
                Assert.Equal(expected, Json(model.Invoke(arguments)));
                Assert.Equal(expected, Json(model.AsDelegate<Func<long, long, long, ModelResult>>()(inputs[0], inputs[1], inputs[2])));
                Assert.Equal(expected, Json(model.With(modifiers: [Modifiers.Compile()]).Invoke(arguments)));
            }
        });

    [Fact]
    public void Stacked_loops_equal_calling_once_per_element_and_repeat_no_node_needlessly() =>
        Gen.Select(Recipes, Gen.Shuffle(new[] { 0, 1, 2 }), Gen.Int[1, Inputs], Gen.Long.Array[0, 3].Array[Inputs], Gen.Bool, Gen.Bool).ForSeeds(
            1000,
            sample =>
            {
                (Recipe recipe, int[] order, int depth, long[][] sequences, bool parallel, bool compiled) = sample;
                int[] loops = order[..depth], calls = new int[recipe.Variables];
                Model model = loops.Aggregate(recipe.Build(parallel ? new ParallelHandler() : null, calls), (inner, input) => inner.Loop($"v{input}", parallel: parallel));
                object[] arguments = [.. sequences.Select(object (sequence, input) => loops.Contains(input) ? sequence : 7L)];

                object? actual = compiled ? model.AsDelegate<Func<object, object, object, ModelResult>>()(arguments[0], arguments[1], arguments[2]) : model.Invoke(arguments);

                Assert.Equal(Json(recipe.Returns.Select(variable => Expected(variable, loops, [7, 7, 7]))), Json(actual));
                for (int node = Inputs; node < recipe.Variables; node++)
                    Assert.Equal(loops.Where(input => recipe.Depends(node, input)).Aggregate(1, (product, input) => product * sequences[input].Length), calls[node]);

                object Expected(int variable, int[] remaining, long[] inputs) => remaining switch
                {
                    [] => recipe.Value(variable, inputs),
                    [.. var inner, var outer] when !recipe.Depends(variable, outer) => Expected(variable, inner, inputs),
                    [.. var inner, var outer] => sequences[outer].Select(element => Expected(variable, inner, [.. inputs[..outer], element, .. inputs[(outer + 1)..]])).ToArray(),
                };
            });

    /// <summary>Variables v0 to v2 are inputs, each taken by some node; every later one mixes up to three earlier ones.</summary>
    private sealed class Recipe(int[][] picks, int[] returns, int order)
    {
        private readonly int[][] _sources =
        [
            [], [], [],
            .. picks.Select((pick, i) => pick.Select(source => source % (Inputs + i)).Distinct().ToArray()),
            .. Enumerable.Range(0, Inputs).Where(input => !picks.Where((pick, i) => pick.Any(source => source % (Inputs + i) == input)).Any()).Select(input => new[] { input }),
        ];

        public int Variables => _sources.Length;

        public int[] Returns => [.. returns.Select(variable => variable % Variables)];

        public long Value(int variable, long[] inputs) => variable < Inputs ? inputs[variable] : Mix(variable, _sources[variable].Select(source => Value(source, inputs)));

        public bool Depends(int variable, int input) => variable == input || _sources[variable].Any(source => Depends(source, input));

        public Model Build(IModelHandler? handler, int[] calls)
        {
            Node[] nodes = [.. Enumerable.Range(Inputs, Variables - Inputs).Select(variable => new Node(
                $"n{variable}",
                (params long[] values) =>
                {
                    Interlocked.Increment(ref calls[variable]);
                    return Mix(variable, values);
                },
                _sources[variable].Select(source => $"v{source}"),
                $"v{variable}"))];
            new Random(order).Shuffle(nodes);
            return new Model("random", Connected(nodes), handler, returns: Returns.Select(variable => $"v{variable}"));
        }

        public override string ToString() => Json(new { _sources, Returns, order });

        private static long Mix(int salt, IEnumerable<long> values) => values.Aggregate((long)salt, (hash, value) => unchecked(hash * 1_000_003 + value));
    }
}
