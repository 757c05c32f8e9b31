using System.Reflection;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Requests;

/// <summary>
/// Refuses a query that misspells or repeats one of its route's parameters, or has <see cref="MisplacedParameters"/>.
/// Any other parameter is passed over, since senders add their own, unless the route has
/// <see cref="OnlyKnownParameters"/>.
/// </summary>
internal sealed class QueryCheck(QueryParameter[] known, MisplacedParameters? misplaced, bool refusesUnknown)
{
    /// <summary>Puts the check before a route's handler, and so before its body is read.</summary>
    public static void Apply(EndpointBuilder endpoint)
    {
        var known = ParametersOf((RouteEndpointBuilder)endpoint);
        var misplaced = endpoint.Metadata.OfType<MisplacedParameters>().SingleOrDefault();
        if (known.Length == 0 && misplaced is null)
            return;
        var check = new QueryCheck(known, misplaced, endpoint.Metadata.OfType<OnlyKnownParameters>().Any());
        var handler = endpoint.RequestDelegate!;
        endpoint.RequestDelegate = context =>
        {
            check.Require(context.Request.Query);
            return handler(context);
        };
    }

    private static QueryParameter[] ParametersOf(RouteEndpointBuilder endpoint)
    {
        var handler = endpoint.Metadata.OfType<MethodInfo>().FirstOrDefault();
        var parameters =
            from parameter in handler?.GetParameters() ?? []
            where parameter.ParameterType == typeof(string) || parameter.ParameterType == typeof(string[])
            where endpoint.RoutePattern.GetParameter(parameter.Name!) is null
            select QueryParameter.Named(parameter.Name!);
        return [.. parameters];
    }

    private void Require(IQueryCollection query)
    {
        foreach (var (name, values) in query)
        {
            var parameter = Find(name);
            if (parameter is null)
            {
                RefuseNearMiss(name, query);
                misplaced?.Refuse(name);
                if (refusesUnknown)
                    throw Parameters.Invalid(
                        "A parameter",
                        name,
                        $"one of {string.Join(", ", known.Select(one => one.Name))}"
                    );
            }
            else if (values.Count > 1 && parameter.Value != QueryValue.Texts)
            {
                // Binding would join the values with a comma, and so make up a key that nobody sent.
                throw new MqException(MqError.Invalid, $"The query gives '{name}' more than once.");
            }
        }
    }

    private QueryParameter? Find(string name)
    {
        foreach (var parameter in known)
        {
            if (parameter.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
                return parameter;
        }
        return null;
    }

    private void RefuseNearMiss(string name, IQueryCollection query)
    {
        // Whoever also gives the right name means something else by the other.
        var missing = known.Where(parameter => !query.ContainsKey(parameter.Name));
        if (NearMiss.Find(name, missing) is { } meant)
            throw new MqException(MqError.Invalid, $"The query has '{name}'. Did you mean '{meant.Name}'?");
    }
}

/// <summary>Marks a route that refuses every query parameter that it does not know.</summary>
internal sealed class OnlyKnownParameters;
