using Microsoft.AspNetCore.Http.Features;
using Mq.AspNetCore.Access;
using Mq.AspNetCore.OpenApi;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>Tells callers what they may do, so that the dashboard offers nothing that would be refused.</summary>
internal static class AccessRoute
{
    public static void Map(IEndpointRouteBuilder root) =>
        root.MapGet("/v1/access", GetAccess)
            .WithNameAndSummary("getAccess", "The caller's name and permissions.")
            .WithTags(RouteNames.GeneralTag);

    private static AccessAnswer GetAccess(HttpContext context)
    {
        var permissions = context.Features.GetRequiredFeature<Grant>().Permissions;
        return new AccessAnswer(CallerName.Of(context), [.. permissions.Select(permission => permission.Name)]);
    }
}
