using Microsoft.AspNetCore.Http.HttpResults;
using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Requests;

namespace Mq.AspNetCore.Routes;

/// <summary>Serves a copy of the store.</summary>
internal static class BackupRoute
{
    private const string ContentType = "application/vnd.sqlite3";

    public static void Map(IEndpointRouteBuilder root) =>
        root.MapGet("/v1/backup", BackupAsync)
            .Produces<Stream>(StatusCodes.Status200OK, ContentType)
            .WithNameAndSummary("backup", "A consistent copy of the SQLite store.")
            .WithTags(RouteNames.GeneralTag);

    private static async Task<FileStreamHttpResult> BackupAsync(HttpContext context, ServedQueues queues)
    {
        DownloadCutoff.Apply(context);
        var copy = await queues.All.BackupAsync();
        return TypedResults.File(copy, ContentType, fileDownloadName: "mq.db");
    }
}
