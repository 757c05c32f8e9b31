using Microsoft.AspNetCore.WebUtilities;
using Microsoft.Extensions.Logging;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Requests;

/// <summary>Answers every failure with a problem document.</summary>
internal sealed class Problems(RequestDelegate next, ILogger<Problems> log)
{
    public async Task InvokeAsync(HttpContext context)
    {
        var (request, response) = (context.Request, context.Response);
        response.Headers.XContentTypeOptions = "nosniff";
        try
        {
            RefuseRepeats(request.Query);
            await next(context);
            if (response is { HasStarted: false, StatusCode: 404 or 405 })
                await WriteAsync(
                    response,
                    response.StatusCode,
                    $"There is no route {request.Method} {request.Path}. See /v1/queues.",
                    null
                );
        }
        catch (Exception e)
            when (context.RequestAborted.IsCancellationRequested
                && e is OperationCanceledException or IOException or MqException
            )
        {
            // Nobody is left to answer.
        }
        catch (Exception e) when (response.HasStarted)
        {
            log.LogWarning(e, "{Path} was cut short", request.Path);
            // The only way left to tell the client that the answer is not whole.
            context.Abort();
        }
        catch (MqException e)
        {
            await WriteAsync(response, StatusOf(e.Error), e.Message, e.Error);
            if (e.Error is MqError.Full or MqError.Unavailable)
                await DiscardBodyAsync(context);
        }
        catch (BadHttpRequestException e)
        {
            await WriteAsync(
                response,
                e.StatusCode,
                e.Message,
                e.StatusCode == 413 ? MqError.TooLarge : MqError.Invalid
            );
        }
        catch (Exception e) when (e is not Microsoft.AspNetCore.Connections.ConnectionResetException)
        {
            log.LogError(e, "{Method} {Path} failed", request.Method, request.Path);
            await WriteAsync(
                response,
                500,
                "The host failed to answer. Its log has the cause.",
                MqError.OutcomeUnknown
            );
        }
    }

    // Many clients read no answer until they have sent everything. Kestrel would reset them after five seconds, and
    // they would not learn that a retry is safe. Its size limit and minimum data rate still bound this.
    private static async Task DiscardBodyAsync(HttpContext context)
    {
        try
        {
            await context.Response.CompleteAsync();
            await context.Request.BodyReader.CopyToAsync(Stream.Null, context.RequestAborted);
        }
        catch (Exception e) when (e is IOException or OperationCanceledException)
        {
            // The client has stopped sending, and its answer has gone.
        }
    }

    private static int StatusOf(MqError error) =>
        error switch
        {
            MqError.Invalid => 400,
            MqError.NotFound => 404,
            MqError.Unmatched or MqError.Conflict => 409,
            MqError.TooLarge => 413,
            MqError.Full or MqError.NotReceived => 429,
            _ => 503,
        };

    // Binding would join them with a comma, and so make up a key that nobody sent.
    private static void RefuseRepeats(IQueryCollection query)
    {
        foreach (var (name, values) in query)
        {
            if (values.Count > 1)
                throw new MqException(MqError.Invalid, $"The query gives '{name}' more than once.");
        }
    }

    public static Task WriteAsync(HttpResponse response, int status, string detail, MqError? code)
    {
        response.StatusCode = status;
        // An unknown outcome invites no blind repeat.
        if (code is MqError.Full or MqError.NotReceived or MqError.Unavailable)
            response.Headers.RetryAfter = "1";
        var problem = new Problem("about:blank", ReasonPhrases.GetReasonPhrase(status), status, detail, code);
        return response.WriteAsJsonAsync(problem, WireJson.Api.Problem, "application/problem+json");
    }
}
