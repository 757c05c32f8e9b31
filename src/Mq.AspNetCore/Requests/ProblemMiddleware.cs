using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.WebUtilities;
using Microsoft.Extensions.Logging;
using Mq.Client.Wire;
using static Microsoft.AspNetCore.Http.StatusCodes;

namespace Mq.AspNetCore.Requests;

/// <summary>Answers every failure with a problem document.</summary>
internal sealed class ProblemMiddleware(RequestDelegate next, ILogger<ProblemMiddleware> log)
{
    public async Task InvokeAsync(HttpContext context)
    {
        var request = context.Request;
        var response = context.Response;
        response.Headers.XContentTypeOptions = "nosniff";
        try
        {
            await next(context);
            if (!response.HasStarted && response.StatusCode is (Status404NotFound or Status405MethodNotAllowed))
            {
                var detail = $"There is no route {request.Method} {request.Path}. See /v1/queues.";
                await WriteAsync(response, response.StatusCode, detail, code: null);
            }
        }
        catch (Exception e) when (IsDueToDisconnect(context, e))
        {
            // Nobody is left to answer.
        }
        catch (Exception e) when (response.HasStarted)
        {
            log.LogWarning(e, "{Path} was cut short", request.Path);
            // This is the only way left to tell the client that the answer is not whole.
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
            await WriteAsync(response, e.StatusCode, e.Message, CodeOf(e));
        }
        catch (Exception e) when (e is not ConnectionResetException)
        {
            log.LogError(e, "{Method} {Path} failed", request.Method, request.Path);
            const string Detail = "The host failed to answer. Its log has the cause.";
            await WriteAsync(response, Status500InternalServerError, Detail, MqError.OutcomeUnknown);
        }
    }

    public static Task WriteAsync(HttpResponse response, int status, string detail, MqError? code)
    {
        response.StatusCode = status;
        // Only these are safe to repeat. After an unknown outcome, a repeat might store a message twice.
        if (code is MqError.Full or MqError.NotReceived or MqError.Unavailable)
            response.Headers.RetryAfter = "1";
        var problem = new Problem("about:blank", ReasonPhrases.GetReasonPhrase(status), status, detail, code);
        return response.WriteAsJsonAsync(problem, WireJson.Api.Problem, Problem.MediaType);
    }

    public static MqError CodeOf(BadHttpRequestException refusal) =>
        refusal.StatusCode == Status413PayloadTooLarge ? MqError.TooLarge : MqError.Invalid;

    private static bool IsDueToDisconnect(HttpContext context, Exception failure) =>
        context.RequestAborted.IsCancellationRequested
        && failure is (OperationCanceledException or IOException or MqException);

    private static int StatusOf(MqError error) =>
        error switch
        {
            MqError.Invalid => Status400BadRequest,
            MqError.NotFound => Status404NotFound,
            MqError.Unmatched or MqError.Conflict => Status409Conflict,
            MqError.TooLarge => Status413PayloadTooLarge,
            MqError.Full or MqError.NotReceived => Status429TooManyRequests,
            _ => Status503ServiceUnavailable,
        };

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
}
