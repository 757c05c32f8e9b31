using System.Security.Claims;
using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authentication.Cookies;
using Microsoft.AspNetCore.Mvc;

namespace WebShop;

/// <summary>
/// Stands for the shop's own authentication. An operator signs in with a password and gets a cookie, or gives it to mq
/// as a token. The warehouse has a token of its own.
/// </summary>
internal static class ShopAccess
{
    public const string OperatorPassword = "Shop:OperatorPassword";
    public const string WarehouseToken = "Shop:WarehouseToken";

    private const string Cookies = CookieAuthenticationDefaults.AuthenticationScheme;

    private const string SignInPage = """
        <!doctype html>
        <title>Sign in</title>
        <form method="post">
          <label>Password <input name="password" type="password" autofocus></label>
          <button>Sign in</button>
        </form>
        """;

    public static void AddShopAccess(this IServiceCollection services)
    {
        services
            .AddAuthentication(Cookies)
            .AddCookie(cookies =>
            {
                cookies.LoginPath = "/sign-in";
                cookies.ForwardDefaultSelector = context =>
                    context.Request.Headers.Authorization.Count > 0 ? TokenHandler.Name : null;
            })
            .AddScheme<AuthenticationSchemeOptions, TokenHandler>(TokenHandler.Name, configureOptions: null);
        services
            .AddAuthorizationBuilder()
            .AddPolicy("operators", policy => policy.RequireRole("operator"))
            .AddPolicy("workers", policy => policy.RequireRole("warehouse"));
    }

    public static void MapSignIn(this IEndpointRouteBuilder app)
    {
        app.MapGet("/sign-in", () => Results.Content(SignInPage, "text/html"));

        // There is only one account, so no other site can sign a visitor in as somebody else.
        app.MapPost("/sign-in", SignInAsync).DisableAntiforgery();
    }

    /// <summary>A secret that is not configured lets nobody in.</summary>
    public static bool Matches(string given, string? secret) =>
        !string.IsNullOrEmpty(secret)
        && CryptographicOperations.FixedTimeEquals(Encoding.UTF8.GetBytes(given), Encoding.UTF8.GetBytes(secret));

    public static ClaimsPrincipal UserInRole(string role, string scheme) =>
        new(new ClaimsIdentity([new Claim(ClaimTypes.Name, role), new Claim(ClaimTypes.Role, role)], scheme));

    private static async Task<IResult> SignInAsync(
        [FromForm] string password,
        HttpContext context,
        IConfiguration configuration
    )
    {
        if (!Matches(password, configuration[OperatorPassword]))
            return Results.Text("The password is wrong.", statusCode: StatusCodes.Status401Unauthorized);
        await context.SignInAsync(UserInRole("operator", Cookies));
        return Results.LocalRedirect("~/mq/");
    }
}
