using System.Text.Json.Nodes;
using Json.Path;
using static System.FormattableString;

namespace Mq.Rules;

/// <summary>
/// The queries of one expression that start at <c>$</c> inside a filter nested twice or more. There the JSONPath
/// library takes <c>$</c> for the start of the enclosing query, so a function runs each on the body in its place.
/// </summary>
internal sealed class BodyQueries
{
    private const string FunctionName = "mq_body_query";

    // The library gives a function nothing but its arguments.
    [ThreadStatic]
    private static Evaluation? _current;

    private readonly List<Query> _queries = [];

    public static void Register() => FunctionRepository.RegisterNodelistFunction<QueryFunction>();

    /// <summary>Returns the call that stands for the query.</summary>
    /// <param name="query">It starts at <c>$</c>.</param>
    /// <param name="bodyIsItem">It is run on an array that holds the body.</param>
    public string Add(string query, bool bodyIsItem)
    {
        _queries.Add(new Query(JsonPath.Parse(query), bodyIsItem));
        return Invariant($"{FunctionName}({_queries.Count - 1})");
    }

    /// <summary>Evaluates the expression that has these calls, with the body as both <c>$</c> and <c>@</c>.</summary>
    public bool Evaluate(IFilterExpression expression, JsonNode? body)
    {
        _current = _queries.Count > 0 ? new Evaluation(_queries, body) : null;
        try
        {
            return expression.Evaluate(body, body);
        }
        finally
        {
            _current = null;
        }
    }

    private sealed record Query(JsonPath Path, bool BodyIsItem)
    {
        // A node can have only one parent, and other filters read the same body.
        public NodeList Run(JsonNode? body) =>
            Path.Evaluate(BodyIsItem ? new JsonArray(body?.DeepClone()) : body).Matches;
    }

    /// <summary>Runs each query once for a body, however many items the nested filter looks at.</summary>
    private sealed class Evaluation(List<Query> queries, JsonNode? body)
    {
        private readonly NodeList?[] _results = new NodeList?[queries.Count];

        public NodeList ResultOf(int index) => _results[index] ??= queries[index].Run(body);
    }

#pragma warning disable CA1822 // The library looks for an instance method.
    private sealed class QueryFunction : NodelistFunctionDefinition
    {
        public override string Name => FunctionName;

        public NodeList Evaluate(JsonNode? index) => _current!.ResultOf(index!.GetValue<int>());
    }
#pragma warning restore CA1822
}
