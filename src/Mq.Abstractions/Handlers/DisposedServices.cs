namespace Mq;

/// <summary>A host whose start fails disposes its container without a stop, under the handlers that run.</summary>
internal static class DisposedServices
{
    /// <summary>Whether a handler has failed because the whole container is disposed.</summary>
    public static bool HaveCaused(Exception error, IServiceProvider container)
    {
        if (!Errors.WithCauses(error).Exists(cause => cause is ObjectDisposedException))
            return false;
        try
        {
            container.GetService(typeof(IServiceProvider));
            return false;
        }
        catch (ObjectDisposedException)
        {
            return true;
        }
    }
}
