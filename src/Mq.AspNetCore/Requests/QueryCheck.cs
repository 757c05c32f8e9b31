using System.Reflection;

namespace Mq.AspNetCore.Requests;

/// <summary>
/// Refuses a query that misspells or repeats one of its route's parameters, or has <see cref="MisplacedParameters"/>.
/// Any other parameter is passed over, since senders add their own.
/// </summary>
internal sealed class QueryCheck(QueryParameter[] known, MisplacedParameters? misplaced)
{
    /// <summary>Puts the check before a route's handler, and so before its body is read.</summary>
    public static void Apply(EndpointBuilder endpoint)
    {
        var known = ParametersOf((RouteEndpointBuilder)endpoint);
        var misplaced = endpoint.Metadata.OfType<MisplacedParameters>().SingleOrDefault();
        if (known.Length == 0 && misplaced is null)
            return;
        var check = new QueryCheck(known, misplaced);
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
            where parameter.ParameterType == typeof(string)
            where endpoint.RoutePattern.GetParameter(parameter.Name!) is null
            select QueryParameter.Named(parameter.Name!);
        return [.. parameters];
    }

    private void Require(IQueryCollection query)
    {
        foreach (var (name, values) in query)
        {
            if (!IsKnown(name))
            {
                RefuseNearMiss(name, query);
                misplaced?.Refuse(name);
            }
            else if (values.Count > 1)
            {
                // Binding would join the values with a comma, and so make up a key that nobody sent.
                throw new MqException(MqError.Invalid, $"The query gives '{name}' more than once.");
            }
        }
    }

    private bool IsKnown(string name)
    {
        foreach (var parameter in known)
        {
            if (parameter.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
                return true;
        }
        return false;
    }

    private void RefuseNearMiss(string name, IQueryCollection query)
    {
        // Whoever also gives the right name means something else by the other.
        var missing = known.Where(parameter => !query.ContainsKey(parameter.Name));
        if (NearMiss.Find(name, missing) is { } meant)
            throw new MqException(MqError.Invalid, $"The query has '{name}'. Did you mean '{meant.Name}'?");
    }
}
