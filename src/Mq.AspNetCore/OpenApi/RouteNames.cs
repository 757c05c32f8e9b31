namespace Mq.AspNetCore.OpenApi;

/// <summary>Names a route in the OpenAPI document.</summary>
internal static class RouteNames
{
    /// <summary>
    /// The tag of the routes that belong to no group. Any other route is tagged with the name of its handler's class.
    /// Generated clients name their classes after the tags, so a route's tag must never change.
    /// </summary>
    public const string GeneralTag = "mq";

    /// <summary>Sets the route's operation id and summary.</summary>
    public static RouteHandlerBuilder WithNameAndSummary(this RouteHandlerBuilder route, string name, string summary) =>
        route.WithName(name).WithSummary(summary);
}
