using System.Linq.Expressions;

namespace TrainLoop.ModelGraph;

/// <summary>Turns a plan into straight-line code with a typed local for each variable.</summary>
internal sealed class PlanCompiler(ExecutionPlan plan)
{
    /// <summary>Beyond this, the JIT takes longer over one method than its calls could save.</summary>
    public const int MostCalls = 500;

    public Expression Emit(IReadOnlyList<Expression> arguments, Type wanted)
    {
        Dictionary<string, ParameterExpression> locals = plan.Variables.ToDictionary(name => name, name => Expression.Variable(plan.TypeOf(name), name));
        Dictionary<string, int> usesLeft = plan.Variables.ToDictionary(name => name, plan.UsesOf);
        List<Expression> steps = [.. plan.Inputs.Zip(arguments, (input, value) => Expression.Assign(locals[input.Name], input.EmitAccept(value)))];
        foreach (Node node in plan.Nodes)
        {
            ParameterExpression[] inputs = [.. node.Inputs.Select(name => locals[name])];
            Expression call = node.Callable.Emit(inputs, node.Callable.ReturnType);
            if (node.Output is { } output && usesLeft[output] > 0)
                call = Expression.Assign(locals[output], call);
            steps.Add(Guard(node, inputs, call));

            // The JIT keeps a local that a catch block reads alive until the method ends.
            steps.AddRange(inputs.Where(local => --usesLeft[local.Name!] == 0 && !local.Type.IsPrimitive)
                .Select(local => Expression.Assign(local, Expression.Default(local.Type))));
        }

        steps.Add(TypedResults.Pack(plan.Returns, [.. plan.ReturnVariables.Select(name => locals[name])], wanted));
        return Expression.Block(locals.Values, steps);
    }

    private TryExpression Guard(Node node, Expression[] inputs, Expression call)
    {
        ParameterExpression error = Expression.Variable(typeof(Exception));
        Func<object?[], Exception, Exception> failure = (values, cause) => plan.Failure(node, values, cause);
        return Expression.TryCatch(
            Expression.Block(typeof(void), call),
            Expression.Catch(typeof(OperationCanceledException), Expression.Rethrow()),
            Expression.Catch(error, Expression.Throw(Expression.Invoke(Expression.Constant(failure), Callable.Box(inputs), error))));
    }
}
